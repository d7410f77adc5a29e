// The radial motion of an orbit in the xy-plane, under any model.
#pragma once

#include <algorithm>

#include "pnsurvey/model/elements.hpp"
#include "pnsurvey/model/hamiltonian.hpp"

namespace pnsurvey {

using SpinPair = std::array<Vec3<long double>, 2>;

namespace radial {

using Real = long double;
inline constexpr Real kNone = kNotANumber<Real>;
inline constexpr OrbitPair<Real> kNoOrbit{{kNone, kNone, kNone}, {kNone, kNone, kNone}};

/// A state in the xy-plane: u = 1/r, the radial momentum w and the angular momentum l.
struct Polar {
  Real u, w, l;
};

/// A unit vector in the xy-plane.
struct Direction {
  Real x, y;
};

inline Polar to_polar(const OrbitPair<Real>& orbit) {
  const Real u = 1 / sqrt(dot(orbit.q, orbit.q));
  return {u, dot(orbit.q, orbit.p) * u, cross(orbit.q, orbit.p).z};
}

inline OrbitPair<Real> from_polar(const Polar& at, const Direction& n) {
  const Real r = 1 / at.u;
  const Real across = at.l * at.u;
  return {{r * n.x, r * n.y, 0}, {at.w * n.x - across * n.y, at.w * n.y + across * n.x, 0}};
}

/// The mean of f from `from` to `to`, by Gauss's rule: exact for the derivative of any term through
/// 4PN. Unlike a difference of two energies, it loses no digits when the ends are close.
template <class Function>
Real mean_over(Real from, Real to, const Function& f) {
  constexpr std::array<std::array<Real, 2>, 2> kNodesAndWeights{
      {{0.538469310105683091036314L, 0.478628670499366468041292L},
       {0.906179845938663992797627L, 0.236926885056189087514264L}}};
  const Real middle = (from + to) / 2;
  const Real half = (to - from) / 2;
  const Real central = f(middle);
  if (half == 0) return central;
  Real excess = 0;
  for (const auto& [node, weight] : kNodesAndWeights) {
    excess += weight * (f(middle - node * half) + f(middle + node * half) - 2 * central);
  }
  return central + excess / 2;
}

/// The root of f that is reached from x = 1 while f keeps rising, or NaN. A truncated series has
/// other roots, which no Newtonian orbit turns into. f is of order 1, and so is its slope.
template <class Function>
Real root_near_one(const Function& f) {
  Real x = 1;
  Real value = f(x);
  Real slope = 1;
  for (int iteration = 0; iteration < 60 && slope > 0; ++iteration) {
    const Real step = std::clamp(-value / slope, -x / 4, x / 4);
    x += step;
    // The secant converges faster than linearly, so what is left after this step is round-off.
    if (abs(step) < (iteration == 0 ? 1e-19L : 1e-15L) * x) return x;
    const Real next = f(x);
    if (abs(step) > 1e-12L * x) slope = (next - value) / step;
    value = next;
  }
  return kNone;
}

/// H for an orbit in the xy-plane with the spins held still, averaged over the direction of Q.
/// With spins along z it does not depend on that direction, and gives the true radial motion.
class Motion {
 public:
  Motion(const Model& model, const Binary& binary, const SpinPair& spins)
      : hamiltonian_(model, binary),
        is_series_(model.is_series()),
        has_formula_(model.extra != nullptr),
        spins_(spins),
        tilted_(std::ranges::any_of(spins, [](const auto& s) { return s.x != 0 || s.y != 0; })) {}

  [[nodiscard]] bool tilted() const { return tilted_; }

  [[nodiscard]] Real energy_towards(const Polar& at, const Direction& n) const {
    return hamiltonian_.energy(state(from_polar(at, n)), at.u);
  }
  [[nodiscard]] Real energy(const Polar& at) const {
    return averaged([&](const Direction& n) { return energy_towards(at, n); });
  }
  /// ∂H/∂u where w is 0: the slope of the effective potential V.
  [[nodiscard]] Real slope(Real u, Real l) const {
    return averaged([&](const Direction& n) {
      const OrbitPair<Real> by = gradient({u, 0, l}, n);
      return l * (n.x * by.p.y - n.y * by.p.x) - (n.x * by.q.x + n.y * by.q.y) / (u * u);
    });
  }
  [[nodiscard]] Real mean_slope(Real from, Real to, Real l) const {
    // The rule is exact for a polynomial, and for anything else over a short way.
    if (!is_series_ && abs(to - from) > (to + from) / 32) {
      return (energy({to, 0, l}) - energy({from, 0, l})) / (to - from);
    }
    return mean_over(from, to, [&](Real u) { return slope(u, l); });
  }
  /// A formula may shift the energy, or confine an orbit of any.
  [[nodiscard]] bool may_bind(Real energy) const { return energy < 0 || has_formula_; }

  struct Rates {
    Real energy, radial, angular;  ///< H, dr/dt and |Q × dQ/dt|/r²
  };
  [[nodiscard]] Rates rates(const Polar& at) const {
    Rates mean{0, 0, 0};
    const auto add = [&](const Direction& n, Real weight) {
      const Slope<Real> slope = slope_at(at, n);
      const Vec3<Real> v = vec3_at(slope.gradient, kMomentum);
      const Real across = n.x * v.y - n.y * v.x;
      mean.energy += weight * slope.energy;
      mean.radial += weight * (n.x * v.x + n.y * v.y);
      mean.angular += weight * at.u * sqrt(across * across + v.z * v.z);
    };
    add({1, 0}, tilted_ ? 0.5L : 1);
    if (tilted_) add({0, 1}, 0.5L);
    return mean;
  }

  [[nodiscard]] Cartesian<Real> state(const OrbitPair<Real>& orbit) const {
    Cartesian<Real> z;
    put_orbit(z, orbit);
    put_vec3(z, kSpins, spins_[0]);
    put_vec3(z, kSpins + 3, spins_[1]);
    return z;
  }
  /// dr/dt.
  [[nodiscard]] Real radial_speed(const Polar& at) const {
    return averaged([&](const Direction& n) {
      const Vec3<Real> velocity = gradient(at, n).p;
      return n.x * velocity.x + n.y * velocity.y;
    });
  }

 private:
  /// H is quadratic in the spins, or nearly, so two directions at right angles give its mean.
  template <class Function>
  [[nodiscard]] Real averaged(const Function& f) const {
    return tilted_ ? (f({1, 0}) + f({0, 1})) / 2 : f({1, 0});
  }

  [[nodiscard]] PNSURVEY_OUTLINE Slope<Real> slope_at(const Polar& at, const Direction& n) const {
    return hamiltonian_.slope(state(from_polar(at, n)), at.u);
  }
  [[nodiscard]] OrbitPair<Real> gradient(const Polar& at, const Direction& n) const {
    return orbit_of(slope_at(at, n).gradient);
  }

  Hamiltonian<Real> hamiltonian_;
  bool is_series_, has_formula_;
  SpinPair spins_;
  bool tilted_;
};

}  // namespace radial
}  // namespace pnsurvey
