// How well an orbit keeps its energy and angular momentum, and the range of its radius.
#pragma once

#include "pnsurvey/model/system.hpp"

namespace pnsurvey {

/// J = L + (S1 + S2)/κ.
template <class P>
PNSURVEY_FORMULA Vec3<P> angular_momentum(const Cartesian<P>& z, const P& kappa) {
  const P weight = 1 / kappa;
  return add_scaled(cross(vec3_at(z, kPosition), vec3_at(z, kMomentum)), weight, vec3_at(z, kSpins),
                    weight, vec3_at(z, kSpins + 3));
}

template <class P>
struct InvariantMonitor {
  P start_energy = 0;
  Vec3<P> start_momentum{0, 0, 0};
  P energy_error = 0;  ///< H − H(0) now, with what forces have carried off
  P energy_error_max = 0;
  P momentum_error_squared_max = 0;
  P r = 0, r_min = 0, r_max = 0;
  P radial_rate = 0;        ///< dr/dt
  P frequency_squared = 0;  ///< (P² + 1/r)/r², the scale of the orbital motion
  P largest_term = 0;  ///< of H so far, taken as 1/r or P² − 1/r: the scale of its round-off

  /// Takes z as the start, in the given lanes.
  template <class Spin>
  void start(const System<P, Spin>& system, const State<P, Spin>& z, const Mask<P>& lanes) {
    const Reading now = read(system, z);
    const auto set = [&](P& target, const P& value) { target = select(lanes, value, target); };
    set(start_energy, now.energy);
    set(start_momentum.x, now.momentum.x);
    set(start_momentum.y, now.momentum.y);
    set(start_momentum.z, now.momentum.z);
    for (P* error : {&energy_error, &energy_error_max, &momentum_error_squared_max}) set(*error, 0);
    for (P* radius : {&r, &r_min, &r_max}) set(*radius, now.r);
    set(radial_rate, now.radial_rate);
    set(frequency_squared, now.frequency_squared);
    set(largest_term, now.largest_term);
  }

  /// Seeing a state twice changes nothing, so lanes that did not move need no mask.
  template <class Spin>
  void observe(const System<P, Spin>& system, const State<P, Spin>& z,
               const Losses<P>& losses = {}) {
    const Reading now = read(system, z);
    const Vec3<P> lost = sum(difference(now.momentum, start_momentum), losses.momentum);
    energy_error = now.energy - start_energy + losses.energy;
    energy_error_max = larger(abs(energy_error), energy_error_max);  // keeps a NaN
    momentum_error_squared_max = larger(momentum_error_squared_max, dot(lost, lost));
    r = now.r;
    radial_rate = now.radial_rate;
    frequency_squared = now.frequency_squared;
    largest_term = larger(largest_term, now.largest_term);
    r_min = smaller(r_min, r);
    r_max = larger(r_max, r);
  }

 private:
  struct Reading {
    P energy, r, radial_rate, frequency_squared, largest_term;
    Vec3<P> momentum;
  };

  template <class Spin>
  PNSURVEY_HOT static Reading read(const System<P, Spin>& system, const State<P, Spin>& state) {
    const Cartesian<P> z = system.cartesian(state);
    const OrbitPair<P> orbit = orbit_of(z);
    const P radius = sqrt(dot(orbit.q, orbit.q));
    const P u = 1 / radius;
    auto [energy, rate] = system.hamiltonian().energy_and_radial_rate(z, u);
    if (system.has_forces()) rate += u * dot(orbit.q, system.force_at(z, u).q);
    const P p2 = dot(orbit.p, orbit.p);
    return {energy,
            radius,
            rate,
            (p2 + u) * (u * u),
            larger<P>(u, p2 - u),
            angular_momentum(z, system.kappa())};
  }
};

}  // namespace pnsurvey
