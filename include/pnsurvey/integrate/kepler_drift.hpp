// The Kepler flow applied to a compensated state.
#pragma once

#include "pnsurvey/integrate/kepler.hpp"
#include "pnsurvey/model/system.hpp"

namespace pnsurvey {

namespace drift_detail {

template <class T, class Spin, class P = Plain<T>>
PNSURVEY_FORMULA Extended<P> squared_length(const Phase<T, Spin>& phase, std::size_t first) {
  Extended<P> sum = exact_product(value_of(phase.z[first]), value_of(phase.z[first]));
  P with_carry = value_of(phase.z[first]) * phase.carry[first];
  PNSURVEY_UNROLL
  for (std::size_t k = first + 1; k < first + 3; ++k) {
    const P& x = value_of(phase.z[k]);
    const Extended<P> square = exact_product(x, x);
    const Extended<P> next = exact_sum(sum.high, square.high);
    sum = {next.high, sum.low + square.low + next.low};
    with_carry += x * phase.carry[k];
  }
  return {sum.high, sum.low + 2 * with_carry};
}

template <class P>
struct KeplerEnergy {
  Extended<P> value;
  P stretch_rate;  // its derivative by a common relative stretch of Q and P
};

template <class T, class Spin, class P = Plain<T>>
PNSURVEY_FORMULA KeplerEnergy<P> kepler_energy(const Phase<T, Spin>& phase) {
  const Extended<P> r2 = squared_length(phase, kPosition);
  const Extended<P> p2 = squared_length(phase, kMomentum);
  // One Newton step gives the next digits of 1/r.
  const P u = 1 / sqrt(r2.high);
  const Extended<P> u2 = exact_product(u, u);
  const Extended<P> nearly_1 = exact_product(r2.high, u2.high);
  const P shortfall = 1 - nearly_1.high - nearly_1.low - r2.high * u2.low - r2.low * u2.high;
  const Extended<P> energy = exact_sum<P>(0.5 * p2.high, -u);
  return {{energy.high, energy.low + 0.5 * (p2.low - u * shortfall)}, p2.high + u};
}

template <class T, class Spin>
PNSURVEY_FORMULA void move(Phase<T, Spin>& phase, const OrbitPair<T>& by) {
  std::array<T, kSpins> change;
  put_orbit(change, by);
  PNSURVEY_UNROLL
  for (std::size_t k = 0; k < kSpins; ++k) add_compensated(phase.z[k], phase.carry[k], change[k]);
}

/// Stretches Q and P, through the carry, so that a quantity has its former value again.
template <class T, class Spin, class P>
PNSURVEY_FORMULA void stretch(Phase<T, Spin>& phase, const Extended<P>& before,
                              const Extended<P>& after, const P& stretch_rate) {
  const P factor = ((before.high - after.high) + (before.low - after.low)) / stretch_rate;
  PNSURVEY_UNROLL
  for (std::size_t k = 0; k < kSpins; ++k) phase.carry[k] += factor * value_of(phase.z[k]);
}

}  // namespace drift_detail

/// Advances Q and P along their Kepler orbit by a time t.
///
/// Over a long arc the change is as large as the state, so compensation alone would lose a digit's
/// worth of energy at every call, and the phase error would grow like t^(3/2) from it. The flow
/// conserves H_N, so that loss is measured in doubled precision and returned through the carry.
template <class T, class Spin>
PNSURVEY_HOT void kepler_drift(Phase<T, Spin>& phase, const Plain<T>& t) {
  using P = Plain<T>;
  const Extended<P> before = drift_detail::kepler_energy(phase).value;
  const OrbitPair<T> from = orbit_of(phase.z);
  drift_detail::move(phase, KeplerArc<T>(products(from), t).change(from));
  const auto [after, stretch_rate] = drift_detail::kepler_energy(phase);
  drift_detail::stretch(phase, before, after, stretch_rate);
}

}  // namespace pnsurvey
