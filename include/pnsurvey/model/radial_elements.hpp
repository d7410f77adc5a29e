// Orbits by their true turning points, under any model.
// Only arithmetic and square roots are used, so the bits do not depend on the processor's make.
#pragma once

#include <algorithm>

#include "pnsurvey/model/elements.hpp"
#include "pnsurvey/model/hamiltonian.hpp"

namespace pnsurvey {

using SpinPair = std::array<Vec3<long double>, 2>;

/// The least and the greatest separation of an orbit.
struct TurningPoints {
  long double periapsis;  ///< 0 if nothing stops the fall
  long double apoapsis;   ///< infinite if the orbit is unbound
};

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

/// The range of u between two turning points.
struct Well {
  Real outer, inner;

  /// No narrower than it takes to see the curvature of V above round-off.
  [[nodiscard]] Well widened() const {
    const Real middle = (outer + inner) / 2;
    return {std::min(outer, middle * (1 - 1e-9L)), std::max(inner, middle * (1 + 1e-9L))};
  }
};

/// V is the same at both turning points, so its mean slope between them is 0.
inline Real angular_momentum_of(const Motion& motion, const Well& well, Real newtonian) {
  const auto l_of = [&](Real x) { return newtonian * sqrt(x); };
  return l_of(
      root_near_one([&](Real x) { return motion.mean_slope(well.outer, well.inner, l_of(x)); }));
}

/// The radial momentum at u, where a Newtonian orbit with the same turning points has `newtonian`.
inline Real radial_momentum(const Motion& motion, const Well& well, const Polar& newtonian,
                            Real l) {
  const Real u = newtonian.u;
  // E − V(u) is this second divided difference times (u − outer)(inner − u). Newton's is l²/2.
  const Real curvature =
      (motion.mean_slope(u, well.inner, l) - motion.mean_slope(well.outer, u, l)) /
      (well.inner - well.outer);
  const Real depth_ratio = 2 * curvature / (newtonian.l * newtonian.l);
  // Two tilted spins can give H a small part that is odd in w, which has no bearing on the depth.
  const Real drift = motion.radial_speed({u, 0, l});
  // A speed far below that drift would be lost in its round-off.
  const Real scale = std::max({abs(newtonian.w), 1e-10L * l * u, abs(drift)}) * sqrt(depth_ratio);
  const Real square = root_near_one([&](Real x) {
    const Real w = scale * sqrt(x);
    const Real speed = mean_over(0, w, [&](Real at) { return motion.radial_speed({u, at, l}); });
    return 2 * x * (speed - drift) / w - 1;
  });
  return newtonian.w * sqrt(depth_ratio * square);
}

/// Whether a bound orbit of this angular momentum and energy swings from end to end of the well.
inline bool holds_an_orbit(const Motion& motion, const Well& well, Real l, Real energy) {
  if (!(motion.may_bind(energy) && motion.slope(well.outer, l) < 0 &&
        motion.slope(well.inner, l) > 0)) {
    return false;
  }
  constexpr int kParts = 8;
  const Real round_off = 100 * kEpsilon<Real> * std::max(well.inner, abs(energy));
  for (int k = 0; k <= kParts; ++k) {
    const Real u = well.outer + (well.inner - well.outer) * k / kParts;
    const Real depth = energy - motion.energy({u, 0, l});
    if (depth < -round_off) return false;
    // In too strong a field a truncated series has its kinetic energy fall as w grows.
    const Real w = sqrt(2 * std::max(depth, Real(0))) + 1e-6L * l * u;
    if (!(motion.radial_speed({u, w, l}) > motion.radial_speed({u, -w, l}))) return false;
  }
  return true;
}

/// Tilted spins add A cos 2ψ / r³ to H, where ψ is the direction of Q from some axis. It forces a
/// wobble about the averaged orbit, and a start that lacks the wobble would swing several times
/// as far. To first order about Kepler's orbit, its generating function is
///   W = A sin 2ψ (2u/(3l) − 1/(6l³)) − A cos 2ψ w/(3l²).
inline Polar wobbled(const Motion& motion, const Polar& mean, const Direction& n) {
  const auto amplitude = [&](const Direction& towards) {
    const Real across = motion.energy_towards(mean, {-towards.y, towards.x});
    return (motion.energy_towards(mean, towards) - across) / (2 * mean.u * mean.u * mean.u);
  };
  const auto [u, w, l] = mean;
  const Real diagonal = sqrt(0.5L);
  const Real cosine = amplitude(n);
  const Real sine = amplitude({(n.x + n.y) * diagonal, (n.y - n.x) * diagonal});
  return {1 / (1 / u - cosine / (3 * l * l)), w + 2 * sine * u * u / (3 * l),
          l - (cosine * (4 * u - 1 / (l * l)) + 2 * sine * w / l) / (3 * l)};
}

/// `moved`, a state near `mean`, with its momentum scaled to give exactly this energy. The apoapsis
/// of an eccentric orbit hangs on that.
inline Polar with_energy(const Motion& motion, const Polar& mean, const Polar& moved,
                         const Direction& n, Real energy) {
  const auto [u, w, l] = mean;
  const Real p2 = w * w + l * l * u * u;
  const auto scaled = [&](Real x) { return Polar{moved.u, x * moved.w, x * moved.l}; };
  return scaled(
      root_near_one([&](Real x) { return (motion.energy_towards(scaled(x), n) - energy) / p2; }));
}

inline Polar with_wobble(const Motion& motion, const Polar& mean, const Direction& n, Real energy) {
  return with_energy(motion, mean, wobbled(motion, mean, n), n, energy);
}

}  // namespace radial

/// The start of the orbit whose separation swings between a (1 − e) and a (1 + e) under this
/// model: to round-off with spins along z, and on average with tilted ones. Q is that of
/// `from_elements`, but for the wobble that tilted spins force. All NaN if there is no such orbit
/// that is bound and stable.
inline OrbitPair<long double> from_radial_elements(const Model& model, const Binary& binary,
                                                   long double semi_major_axis,
                                                   long double eccentricity,
                                                   long double mean_anomaly,
                                                   const SpinPair& spins = {}) {
  using namespace radial;
  const Motion motion(model, binary, spins);
  const Well well{1 / (semi_major_axis * (1 + eccentricity)),
                  1 / (semi_major_axis * (1 - eccentricity))};
  const OrbitPair<Real> ellipse = from_elements(semi_major_axis, eccentricity, mean_anomaly);
  const Polar newtonian = to_polar(ellipse);

  const Real l = angular_momentum_of(motion, well, newtonian.l);
  const Real energy = motion.energy({well.outer, 0, l});
  if (!holds_an_orbit(motion, well.widened(), l, energy)) return kNoOrbit;

  Polar start{newtonian.u, 0, l};
  if (newtonian.w != 0) start.w = radial_momentum(motion, well.widened(), newtonian, l);
  const Direction n{ellipse.q.x * start.u, ellipse.q.y * start.u};
  if (motion.tilted()) start = with_wobble(motion, start, n, energy);
  return is_finite(start.w) ? from_polar(start, n) : kNoOrbit;
}

/// Of a start in the xy-plane, to about 1e-8 with spins along z, and on average with tilted ones.
inline TurningPoints turning_points(const Model& model, const Binary& binary,
                                    const OrbitPair<long double>& orbit,
                                    const SpinPair& spins = {}) {
  using namespace radial;
  const Motion motion(model, binary, spins);
  const Polar start = to_polar(orbit);
  const Real energy = motion.energy(start);
  if (!is_finite(energy)) return {kNone, kNone};
  const auto reachable = [&](Real r) { return motion.energy({1 / r, 0, start.l}) < energy; };
  // In small strides, so as not to pass over the barrier that holds an orbit back from a plunge.
  const auto turn = [&](Real stride, Real limit, Real otherwise) {
    Real inside = 1 / start.u;
    for (; reachable(inside * stride); inside *= stride) {
      if ((inside > limit) == (stride > 1)) return otherwise;
    }
    Real outside = inside * stride;
    for (int halving = 0; halving < 24; ++halving) {
      const Real middle = (inside + outside) / 2;
      (reachable(middle) ? inside : outside) = middle;
    }
    return inside;
  };
  // Newton's periapsis is beyond l²/2, and his apoapsis within −1/E.
  const Real r = 1 / start.u;
  return {turn(0.97L, std::max(start.l * start.l / 100, 1e-20L * r), 0),
          turn(1.03L, energy < 0 ? r - 100 / energy : 10 * r, kInfinity<Real>)};
}

}  // namespace pnsurvey
