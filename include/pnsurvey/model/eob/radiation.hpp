// The radiation force of the effective-one-body model, for any eccentricity. It is this project's
// own construction: see docs/model.md.
#pragma once

#include "pnsurvey/model/eob/hamiltonian.hpp"

namespace pnsurvey::eob {

/// Lists the force's components along P, along Q, and along S1 × Q and S2 × Q.
struct ForceSource {
  static constexpr formula::Listing list(formula::Graph& graph) {
    const Symbols at(graph);
    const Variables v(at);
    const Symbol& u = v.field;
    const auto in_eta = [&](double over, auto... terms) { return series(v.eta, terms...) / over; };
    const Symbol w = v.radial / (1 + 16 * pow(v.radial, 4));  // capped, for plunges
    const Symbol per_l = at.u * at.u / pow(at.c, 3);
    const Symbol plus = v.l_plus * per_l;
    const Symbol minus = v.l_minus * per_l;
    // The addend gives |L| a derivative on a head-on fall.
    const Symbol tail = 4 * at.pi * sqrt(at.l2 + 1e-200) * per_l *
                        series(u, 1.0, in_eta(2688, -16255.0, -11844.0),
                               in_eta(48384, 51474.0, 1690667.0, 293396.0));

    const Symbol across =
        u * (series(u, 4.0, in_eta(84, -1751.0, -588.0), in_eta(4536, -8827.0, 228213.0, 9072.0),
                    in_eta(1, 577.535, -167.655, 15.064, 0.375)) +
             4 * tail - 143 * plus / 6 - 29 * minus / 6) +
        w * series(w,
                   series(u, 3.0, in_eta(12, -157.0, -550.0),
                          in_eta(168, -30251.0, 74165.0, 19957.0)) +
                       0.181 * tail + 105 * plus / 8 + 15 * minus / 8,
                   series(u, in_eta(14, 75.0, -105.0), in_eta(504, -40355.0, 22605.0, 88893.0)),
                   in_eta(72, -511.0, -621.0, 945.0));
    const Symbol along =
        u * (series(u, in_eta(3, -8.0), in_eta(42, 759.0, -28.0),
                    in_eta(2268, -55211.0, -98910.0, 9828.0)) -
             2.89 * tail + 148 * plus / 3 + 6 * minus) +
        w * series(
                w,
                series(u, -2.0, in_eta(42, 625.0, 168.0), in_eta(252, 8287.0, -24024.0, 3493.0)) -
                    0.17 * tail,
                series(u, in_eta(7, -15.0, 21.0), in_eta(1260, 107831.0, -38742.0, -693.0)),
                in_eta(252, 511.0, 621.0, -945.0));
    const SpinSquares squares{u * u, u * w, w * w};
    const Symbol of_plus = squares.form(436, 449, -420, 24);
    const Symbol of_minus = v.delta * squares.form(52, 31, -60, 24);

    const Symbol size = -8 * v.eta * pow(at.u / at.c, 3) / 5;
    const Symbol of_spins = size * at.c * u * at.u;
    const std::array components{size * across, size * (along - across) * (at.w * at.u),
                                of_spins * (of_plus + of_minus) / at.x1,
                                of_spins * (of_plus - of_minus) / at.x2};
    return {components, kProjections};
  }
};

template <class P>
class RadiationForce {
 public:
  explicit RadiationForce(bool is_on) : routine_(is_on) {}

  explicit operator bool() const { return static_cast<bool>(routine_); }
  void set(std::size_t lane, const Binary& binary) {
    if (routine_) routine_.set(lane, Symbols::values(binary));
  }

  /// What it adds to dP/dt, where u is 1/r. By value, so that the caller's can live in registers.
  template <class T>
  PNSURVEY_HOT Vec3<T> operator()(Cartesian<T> z, T u) const {
    const auto [q, p] = orbit_of(z);
    const auto along = routine_.template run<4>(as_list(projections(z, u)));
    const Vec3<T> spin = combine(along[2], vec3_at(z, kSpins), along[3], vec3_at(z, kSpins + 3));
    return add_scaled(cross(spin, q), along[0], p, along[1], q);
  }

 private:
  formula::BuiltInRoutine<P, ForceSource> routine_;
};

}  // namespace pnsurvey::eob
