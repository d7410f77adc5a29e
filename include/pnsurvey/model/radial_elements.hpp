// Orbits by their true turning points, under any model.
// Only arithmetic and square roots are used, so the bits do not depend on the processor's make.
#pragma once

#include "pnsurvey/model/radial_motion.hpp"

namespace pnsurvey {

/// The least and the greatest separation of an orbit.
struct TurningPoints {
  long double periapsis;  ///< 0 if nothing stops the fall
  long double apoapsis;   ///< infinite if the orbit is unbound
};

namespace radial {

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
