// Orbits by their true mean frequency: the rate at which Q sweeps its angle, over whole periods.
#pragma once

#include "pnsurvey/model/radial_elements.hpp"
#include "pnsurvey/model/system.hpp"

namespace pnsurvey {

namespace radial {

/// The cosines of (k + 1/2) π/8: Chebyshev's nodes.
inline constexpr std::array<Real, 8> kSwingNodes{
    0.98078528040323044913L,  0.83146961230254523708L,  0.55557023301960222474L,
    0.19509032201612826785L,  -0.19509032201612826785L, -0.55557023301960222474L,
    -0.83146961230254523708L, -0.98078528040323044913L};

/// Of the orbit that swings between a (1 − e) and a (1 + e); NaN if there is none.
inline Real mean_frequency(const Motion& motion, Real a, Real e) {
  const Well well{1 / (a * (1 + e)), 1 / (a * (1 - e))};
  const Real p = a * (1 - e * e);
  const Real l = angular_momentum_of(motion, well, sqrt(p));
  // E − V is a difference that loses its digits in a narrow well, where e changes little else.
  if (e < 1e-4L) return motion.rates({1 / a, 0, l}).angular;

  // Against Newton's orbit in the same well, the time spent at each u = (1 + e cos f)/p and the
  // angle swept there are smooth. The mean of cos kf over his period is (−β)ᵏ (1 + k √(1 − e²)).
  const Real energy = motion.energy({well.outer, 0, l});
  const Real root = sqrt(1 - e * e);
  const Real beta = e / (1 + root);
  Real time = 0;
  Real angle = 0;
  Real momentum_ratio = 1;
  for (const Real cosine : kSwingNodes) {
    const Real u = (1 + e * cosine) / p;
    const Real newtonian = e * sqrt((1 - cosine * cosine) / p);
    Real w = momentum_ratio * newtonian;
    Motion::Rates rates = motion.rates({u, w, l});
    for (int iteration = 0; iteration < 8; ++iteration) {
      const Real change = 2 * (energy - rates.energy) / (rates.radial * w);  // of w², relatively
      if (!(abs(change) > 1e-9L)) break;
      w *= sqrt(std::max(1 + change, 0.1L));
      rates = motion.rates({u, w, l});
    }
    momentum_ratio = w / newtonian;

    Real weight = 1;
    Real power = 1;
    std::array<Real, 2> cosines{cosine, 1};  // of (k − 2) f and (k − 1) f
    for (std::size_t k = 1; k < kSwingNodes.size(); ++k) {
      cosines = {cosines[1], 2 * cosine * cosines[1] - cosines[0]};
      power *= -beta;
      weight += 2 * cosines[1] * power * (1 + k * root);
    }
    time += weight * newtonian / rates.radial;
    angle += newtonian / rates.radial * rates.angular / (sqrt(p) * u * u);
  }
  return angle / (time * a * sqrt(a));
}

/// The radial momentum with which a circular orbit sinks as its forces take its angular momentum.
inline Real inspiral_momentum(const Model& model, const Binary& binary, const Motion& motion,
                              const Cartesian<Real>& start) {
  const OrbitPair<Real> orbit = orbit_of(start);
  const auto [u, w, l] = to_polar(orbit);
  const OrbitPair<Real> force = System<Real>(model, binary, start).force_at(start, u);
  const Real torque = cross(orbit.q, force.p).z + cross(force.q, orbit.p).z;
  // The circles' L changes with u so that the slope of V stays 0.
  constexpr Real kStep = 1e-6L;
  const Real slope = motion.slope(u, l);
  const Real sinking = (motion.slope(u, l * (1 + kStep)) - slope) /
                       (motion.slope(u * (1 + kStep), l) - slope) * torque / (u * l);
  const Real small = kStep * l * u;
  const Real mobility = motion.rates({u, small, l}).radial / small;
  // At the last stable orbit that balance has no meaning.
  return std::clamp((sinking - u * dot(orbit.q, force.q)) / mobility, -l * u / 16, l * u / 16);
}

/// By leading order, the angle by which a spin turns while an orbit of angular momentum l sweeps a
/// radian.
inline Real spin_turn(const Binary& binary, std::size_t body, Real l) {
  return binary.kappa() * binary.inverse_c_power(3) / (l * l) *
         (2 + 1.5L * binary.mass_fraction(1 - body) / binary.mass_fraction(body));
}

/// The spins without their wobble, for a start on this Newtonian ellipse. What the wobble adds to L
/// it takes from their z components, and the periastron's advance follows the means of those.
inline SpinPair mean_spins(const Model& model, const Binary& binary, const OrbitPair<Real>& ellipse,
                           SpinPair spins) {
  const Polar at = to_polar(ellipse);
  const Direction n{ellipse.q.x * at.u, ellipse.q.y * at.u};
  const auto wobble = [&](const SpinPair& of) {
    const Motion motion(model, binary, of);
    return motion.tilted() ? wobbled(motion, at, n).l - at.l : 0;
  };
  const Real both = wobble(spins);
  if (both == 0) return spins;
  const std::array own{wobble({spins[0], {}}), wobble({{{}, spins[1]}})};
  const auto turn = [&](std::size_t i) { return spin_turn(binary, i, at.l); };
  // A spin that follows the orbit is pushed for longer, by 1/slip. In resonance it has no mean.
  const auto gain = [](Real slip) { return slip / (slip * slip + 0.004L / (slip * slip)); };
  const Real shared = (both - own[0] - own[1]) / 2 * gain(1 - (turn(0) + turn(1)) / 2);
  for (std::size_t i = 0; i < 2; ++i) {
    spins[i].z += binary.kappa() * (own[i] * gain(1 - turn(i)) + shared);
  }
  return spins;
}

}  // namespace radial

/// Kepler's third law.
inline long double kepler_semi_major_axis(long double frequency) {
  const long double cube = 1 / (frequency * frequency);
  long double a = std::ldexp(1.0L, std::ilogb(cube) / 3);
  for (int iteration = 0; iteration < 10; ++iteration) a += (cube / (a * a) - a) / 3;
  return a;
}

/// As `from_radial_elements`, for the semi-major axis at which the conservative motion has this
/// mean frequency. With radiation, a round orbit starts on its inspiral.
inline OrbitPair<long double> from_orbital_frequency(const Model& model, const Binary& binary,
                                                     long double frequency,
                                                     long double eccentricity,
                                                     long double mean_anomaly,
                                                     const SpinPair& spins = {}) {
  using namespace radial;
  Real a = kepler_semi_major_axis(frequency);
  const SpinPair means =
      mean_spins(model, binary, from_elements(a, eccentricity, mean_anomaly), spins);
  const Motion motion(model, binary, means);
  const auto miss = [&](Real axis) {
    return mean_frequency(motion, axis, eccentricity) / frequency - 1;
  };
  Real here = miss(a);
  // An eccentric orbit whirls at its periapsis, so Kepler's guess may be one that plunges.
  for (int tries = 0; tries < 16 && !is_finite(here); ++tries) here = miss(a *= 1.125L);
  Real slope = -1.5L * (1 + here) / a;
  for (int iteration = 0; iteration < 40 && abs(here) > 1e-12L; ++iteration) {
    const Real step = std::clamp(-here / slope, -a / 4, a / 2);
    const Real next = miss(a + step);
    if (!is_finite(next)) {
      slope *= 2;
      continue;
    }
    a += step;
    if (abs(step) > 1e-7L * a) slope = (next - here) / step;
    here = next;
    if (abs(step) < 1e-9L * a) break;
  }
  if (!(abs(here) < 1e-6L)) return kNoOrbit;

  OrbitPair<Real> orbit = from_radial_elements(model, binary, a, eccentricity, mean_anomaly, means);
  if (motion.tilted()) {
    const Polar at = to_polar(orbit);
    const Direction n{orbit.q.x * at.u, orbit.q.y * at.u};
    const Real energy = motion.energy_towards(at, n);
    orbit = from_polar(with_energy({model, binary, spins}, at, at, n, energy), n);
  }
  // Beside the swing of a more eccentric orbit the sinking is nothing, and it fades out.
  const Real share = 1 - 10 * eccentricity;
  if (model.radiates() && share > 0 && is_finite(orbit.p.x)) {
    const Real w = inspiral_momentum(model, binary, motion, motion.state(orbit));
    orbit.p = add_scaled(orbit.p, share * w * to_polar(orbit).u, orbit.q);
  }
  return orbit;
}

}  // namespace pnsurvey
