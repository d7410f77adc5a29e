// Chaos indicators from a deviation that the derivative part of a dual state carries.
#pragma once

#include <numbers>

#include "pnsurvey/model/system.hpp"
#include "pnsurvey/number/dual.hpp"

namespace pnsurvey {

/// Starts deviation 0 along (1, 1, 1, 1, 1, 1) in Q and P, and deviation 1 with alternating signs.
template <class P, class Spin>
void start_deviation(Phase<Dual<P>, Spin>& phase, std::size_t lane, std::size_t which) {
  for (std::size_t k = 0; k < kSpins; ++k) {
    set_lane(phase.z[k].derivative, lane, (which == 1 && k % 2 == 1 ? -1 : 1) / sqrt(6.0L));
  }
}

/// The deviation in Q, P, S1 and S2.
template <class P, class Spin>
PNSURVEY_OUTLINE Cartesian<P> deviation(const System<P, Spin>& system,
                                        const State<Dual<P>, Spin>& state) {
  const Cartesian<Dual<P>> z = system.cartesian(state);
  Cartesian<P> v;
  PNSURVEY_UNROLL
  for (std::size_t k = 0; k < v.size(); ++k) v[k] = z[k].derivative;
  return v;
}

/// In regularised time a neighbour's clock runs ahead or behind. This takes that much of the
/// `motion` dz/dt out of the deviation.
template <class P, class Spin>
State<Dual<P>, Spin> at_equal_time(const Phase<Dual<P>, Spin>& phase,
                                   const State<P, Spin>& motion) {
  State<Dual<P>, Spin> z = phase.z;
  PNSURVEY_UNROLL
  for (std::size_t k = 0; k < z.size(); ++k)
    z[k].derivative -= motion[k] * phase.clock.time.derivative;
  return z;
}

/// The deviation at equal time.
template <class P, class Spin>
Cartesian<P> deviation(const System<P, Spin>& system, const Phase<Dual<P>, Spin>& phase,
                       const State<P, Spin>& motion) {
  return deviation(system, at_equal_time(phase, motion));
}

/// The relative error that a step may leave in a deviation, after so many steps. Shear can turn an
/// error of ε in each step into a growth by √ε in each, so ε falls with the square of their count.
template <class P>
P allowed_deviation_error(const P& steps) {
  return 1 / (1e10 + 1e3 * steps * steps);
}

template <class P>
PNSURVEY_FORMULA P squared_length(const Cartesian<P>& v) {
  P sum = 0;
  PNSURVEY_UNROLL
  for (const P& x : v) sum += x * x;
  return sum;
}

/// The smaller alignment index of two deviations.
template <class P>
P sali(const Cartesian<P>& v, const Cartesian<P>& w) {
  const P v_scale = 1 / sqrt(squared_length(v));
  const P w_scale = 1 / sqrt(squared_length(w));
  Cartesian<P> sum;
  Cartesian<P> difference;
  for (std::size_t k = 0; k < v.size(); ++k) {
    sum[k] = v_scale * v[k] + w_scale * w[k];
    difference[k] = v_scale * v[k] - w_scale * w[k];
  }
  return sqrt(smaller(squared_length(sum), squared_length(difference)));
}

/// FLI, MEGNO and the Lyapunov exponent of one deviation of starting length 1.
template <class P>
class GrowthMonitor {
 public:
  void start(std::size_t lane) {
    for (P* sum : {&time_, &log_length_, &log_removed_, &weighted_growth_, &y_integral_}) {
      set_lane(*sum, lane, 0);
    }
    set_lane(log_length_max_, lane, -kInfinity<P>);
  }

  /// Takes the deviation after a step to `time`, in the lanes that moved. Returns the factor by
  /// which the caller must now multiply it: a power of two, so that rescaling rounds nothing.
  /// With `long_steps`, the first may span a good part of a period.
  P observe(const Cartesian<P>& v, const P& time, const Mask<P>& moved, bool long_steps = false) {
    const auto set = [&](P& target, const P& value) { target = select(moved, value, target); };
    const P length_squared = squared_length(v);
    const P log_length = log_removed_ + 0.5 * log(length_squared);
    P growth = weighted_growth_ + 0.5 * (time + time_) * (log_length - log_length_);
    if (const Mask<P> first = moved && time_ <= 0; long_steps && any(first)) [[unlikely]] {
      growth = select(first, P(time * growth_from_start(length_squared, log_length)), growth);
    }
    set(weighted_growth_, growth);
    set(y_integral_, y_integral_ + 2 * weighted_growth_ / time * (time - time_));
    set(log_length_max_, larger(log_length_max_, log_length));
    set(log_length_, log_length);
    set(time_, time);

    const P factor = rescaling(length_squared, moved);
    log_removed_ = select(factor < 1, log_removed_ + kRescaleBits * std::numbers::ln2_v<Scalar<P>>,
                          log_removed_);
    return factor;
  }

  /// A looser bound than allowed_deviation_error, for the first few hundred steps and for as long
  /// as the deviation grows by far more than such errors could make it. After that it falls with
  /// the fourth power of the steps, so all the false growth of a regular orbit has a bound.
  [[nodiscard]] P early_error(const P& steps, const P& at_first) const {
    const P early_steps = 100 + 50 * larger<P>(log_length_max_, 0);
    const P lateness = steps * steps / (early_steps * early_steps);
    return at_first / (1 + lateness * lateness);
  }

  static P rescaling(const P& length_squared, const Mask<P>& moved) {
    return select(moved && length_squared > kRescale * kRescale, P(1 / kRescale), P(1));
  }

  /// Whether MEGNO is above `limit` for a reason other than the start: in its first periods that of
  /// a regular orbit can pass 15. So the deviation must also be a hundred times longer than
  /// Keplerian shear between these radii would have made it.
  ///
  /// An orbit that `may_whirl` near the edge of plunge multiplies its deviation once, by any
  /// factor, and MEGNO forgets that only as 1/orbits. Kerr's orbits needed up to 18 for each decade
  /// of it.
  [[nodiscard]] Mask<P> shows_chaos(const P& limit, const P& r_min, const P& r_max,
                                    bool may_whirl = false) const {
    const Mask<P> above = y_integral_ > P(limit * time_);
    if (!any(above)) return above;
    const P u = 1 / r_min;
    const P shear = 0.5 * time_ * (r_min + r_max) * (u + (u * u) * (u * u));
    const P decades = (log_length_max_ - log(larger(shear, 1))) * std::numbers::log10e_v<Scalar<P>>;
    const P a = 0.5 * (r_min + r_max);
    const P period = 2 * std::numbers::pi_v<Scalar<P>> * a * sqrt(a);
    const Scalar<P> for_each_decade = may_whirl ? 30 : 0;
    return decades > 2 && y_integral_ > P(limit * time_ + for_each_decade * decades * period);
  }

  [[nodiscard]] Scalar<P> fli(std::size_t lane) const {
    return get_lane(log_length_max_, lane) / std::numbers::ln10_v<Scalar<P>>;
  }
  [[nodiscard]] Scalar<P> megno(std::size_t lane) const {
    return get_lane(y_integral_, lane) / get_lane(time_, lane);
  }
  [[nodiscard]] Scalar<P> lyapunov(std::size_t lane) const {
    return get_lane(log_length_, lane) / get_lane(time_, lane);
  }

 private:
  static constexpr int kRescaleBits = 60;
  static constexpr auto kRescale = static_cast<Scalar<P>>(1ULL << kRescaleBits);

  /// ∫ s d(ln |v|) from s = 0 to 1, for a length that changes linearly from 1. A long first step
  /// multiplies it by hundreds, and the midpoint would weigh that several times too much.
  PNSURVEY_OUTLINE static P growth_from_start(const P& length_squared, const P& log_length) {
    const P change = sqrt(length_squared) - 1;
    return select(abs(change) > 1e-5, P(1 - log_length / change), P(0.5 * log_length));
  }

  P time_ = 0;
  P log_length_ = 0, log_length_max_ = 0;
  P log_removed_ = 0;      // by rescaling
  P weighted_growth_ = 0;  // ∫ s d(ln |v|)
  P y_integral_ = 0;       // ∫ Y dt
};

}  // namespace pnsurvey
