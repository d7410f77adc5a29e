// Radiation reaction at 2.5PN order in ADM coordinates, for any eccentricity.
#pragma once

#include "pnsurvey/model/orbit.hpp"

namespace pnsurvey {

template <class P>
class RadiationReaction {
 public:
  static constexpr Term kTerm = Term::kRadiation;

  void set(std::size_t lane, const Binary& binary) {
    set_lane(strength_, lane, 8 * binary.eta() * binary.inverse_c_power(5) / 15);
  }

  /// Adds to dQ/dt and dP/dt, where u is 1/r.
  template <class T>
  PNSURVEY_FORMULA void add_to(OrbitPair<T>& rates, const OrbitPair<T>& at, const T& u) const {
    const T w = dot(at.q, at.p) * u;
    const T u2 = u * u;
    const T on_q = strength_ * u2;
    const T on_p = on_q * u2;
    const T radial = 9 * w * w - 6 * dot(at.p, at.p);
    rates.q = add_scaled(rates.q, T(on_q * u * radial), at.q, T(-5 * w * on_q), at.p);
    rates.p = add_scaled(rates.p, T(7 * w * u * on_p), at.q, T(-6 * on_p), at.p);
  }

 private:
  P strength_{};
};

}  // namespace pnsurvey
