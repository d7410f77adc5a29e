// Regularised time: equal steps in s, where dt/ds = g(r), of the Hamiltonian g(r) (H − E).
#pragma once

#include "pnsurvey/integrate/kepler_drift.hpp"
#include "pnsurvey/integrate/method.hpp"

namespace pnsurvey {

/// g = r^(3/2) on a bound orbit. With that an unbound one would reach infinity at a finite s, so
/// there g goes over into r/v, with v the speed at infinity.
template <class T>
struct ThreeHalvesPace {
  T softened;  ///< 1/(1/r + v²)
  T value;

  PNSURVEY_FORMULA ThreeHalvesPace(const T& r, const Plain<T>& v_squared)
      : softened(r / (1 + v_squared * r)), value(r * sqrt(softened)) {}

  /// g′/(g r).
  [[nodiscard]] PNSURVEY_FORMULA T steepness(const T& u) const {
    return u * u * (1 + 0.5 * u * softened);
  }
};

/// A further factor of TIRK's g, which shortens the steps inside a radius ρ and spares those far
/// out. Close in, spins turn faster than the orbit does. `core` is ρ².
template <class T>
PNSURVEY_FORMULA T core_factor(const T& u_squared, const Plain<T>& core) {
  return 1 / (1 + core * u_squared);
}

template <class P>
PNSURVEY_FORMULA P squared_speed_at_infinity(const P& energy) {
  return larger<P>(energy + energy, 0);
}

/// dt/ds at a separation r.
template <class P>
PNSURVEY_FORMULA P pace_at(Pace pace, const P& r, const P& energy) {
  if (pace == Pace::kUniform) return 1;
  if (pace == Pace::kRadius) return r;
  return ThreeHalvesPace<P>(r, squared_speed_at_infinity(energy)).value;
}

/// Takes the present energy as E in the given lanes, so that g (H − E) is zero there.
template <class T, class Spin>
PNSURVEY_OUTLINE void anchor_clock(Pace pace, const System<Plain<T>, Spin>& system,
                                   Phase<T, Spin>& phase, const Mask<T>& lanes) {
  using P = Plain<T>;
  const Cartesian<T> z = system.cartesian(phase.z);
  const OrbitProducts<T> orbit = products(orbit_of(z));
  const T u = inverse_radius(orbit.qq);
  const T perturbation = system.hamiltonian().template energy<Part::kPerturbation>(z, u);
  T energy = perturbation + 0.5 * orbit.pp - u;
  // Near the periapsis of an eccentric orbit H_N is a small difference.
  const Extended<P> kepler = drift_detail::kepler_energy(phase).value;
  value_of(energy) = kepler.high + (kepler.low + value_of(perturbation));

  Clock<T>& clock = phase.clock;
  clock.energy = select(lanes, energy, clock.energy);
  const P here = pace_at<P>(pace, sqrt(value_of(orbit.qq)), value_of(energy));
  clock.start_pace = select(lanes && !(clock.start_pace > 0), here, clock.start_pace);
}

}  // namespace pnsurvey
