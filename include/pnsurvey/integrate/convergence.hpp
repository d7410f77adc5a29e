// When a fixed-point iteration has reached round-off. Each lane decides from its own history.
#pragma once

#include "pnsurvey/integrate/step.hpp"
#include "pnsurvey/model/system.hpp"

namespace pnsurvey {

/// The squared size of a change of state, relative to the state, so that no scale is assumed.
template <class P, class Spin>
class RelativeNorm {
 public:
  PNSURVEY_FORMULA RelativeNorm(const System<P, Spin>& system, const State<P, Spin>& z)
      : spin_weights_(system.spin_weights()) {
    const OrbitProducts<P> orbit = products(orbit_of(z));
    position_weight_ = 1 / orbit.qq;
    const P speed_squared = orbit.pp + sqrt(orbit.qq) * position_weight_;
    momentum_weight_ = 1 / speed_squared;
    frequency_squared_ = speed_squared * position_weight_;
  }

  PNSURVEY_FORMULA P operator()(const State<P, Spin>& change) const {
    const auto [q, p] = orbit_of(change);
    std::array<P, 2> spins{0, 0};
    for_each_index<2 * Spin::kSize>([&](auto k) PNSURVEY_LAMBDA {
      spins[k % 2] += spin_weights_[k] * change[kSpins + k] * change[kSpins + k];
    });
    return spins[0] + spins[1] + position_weight_ * dot(q, q) + momentum_weight_ * dot(p, p);
  }

  /// About the norm of the orbital motion over a time h.
  [[nodiscard]] PNSURVEY_FORMULA P of_motion(const P& h) const {
    return frequency_squared_ * h * h;
  }

 private:
  const std::array<P, 2 * Spin::kSize>& spin_weights_;
  P position_weight_, momentum_weight_, frequency_squared_;
};

/// Watches how the increment of a step from z changes from sweep to sweep. All sizes are squared.
template <class P, class Spin>
class Convergence {
 public:
  static constexpr int kMostSweeps = 128;

  PNSURVEY_FORMULA Convergence(const System<P, Spin>& system, const State<P, Spin>& z,
                               const StepRequest<P>& request, Scalar<P> largest_weight)
      : norm_(system, z),
        motion_(norm_.of_motion(request.h)),
        target_(larger<P>(target_for(motion_) * (request.slack * request.slack),
                          request.state_error * request.state_error)),
        outcome_{Mask<P>(false), 0, 0},
        iterating_(request.active),
        largest_weight_(largest_weight) {}

  PNSURVEY_FORMULA void record(const State<P, Spin>& increment) {
    State<P, Spin> difference;
    for_each_index<kStateSize<Spin>>([&](auto k) PNSURVEY_LAMBDA {
      difference[k] = increment[k] - increment_[k];
      increment_[k] = increment[k];
    });
    P change = norm_(difference);
    outcome_.sweeps = select(iterating_, outcome_.sweeps + 1, outcome_.sweeps);
    Mask<P> done = change <= target_;
    if (++outcome_.batch_sweeps == 1) {
      noise_ = kNoise * kNoise * (smaller(motion_, 1) + smaller(change, 1));
    } else if (outcome_.batch_sweeps == 2) {
      // The first ratio shows how good the guess was, not the rate. But a field that moves the
      // state by d in a step has a Jacobian of a few d, which bounds the rate.
      rate_ = smaller<P>(4 * largest_weight_ * largest_weight_ * previous_, 1);
      done = (done || change * change <= target_ * previous_) && change * rate_ <= target_;
      done = done || (change >= previous_ && change <= noise_);
    } else {
      // Rounding hides what is left of a change this small, and the last clear rate tells it.
      const P ratio = change / previous_;
      const Mask<P> hidden = change <= noise_ && ratio > rate_;
      done = done || (hidden && ratio >= 1 && rate_ >= 1);
      rate_ = select(hidden && rate_ < 1, rate_, ratio);
      change = rate_ * previous_;
      // If at that rate the next change would be below the target, that sweep is saved.
      done = done || change * rate_ <= target_;
    }
    const Mask<P> sane = change < kRunaway * (1 + motion_);
    outcome_.converged = outcome_.converged || (iterating_ && done && sane);
    iterating_ = iterating_ && !done && sane;
    previous_ = change;
  }

  PNSURVEY_FORMULA void count_deviation_sweep(const Mask<P>& lanes) {
    outcome_.deviation_sweeps += select(lanes, P(1), P(0));
  }

  /// What the next sweep would change of a deviation that the last one changed by this much.
  [[nodiscard]] PNSURVEY_FORMULA P next_after(const State<P, Spin>& change) const {
    return rate_ * norm_(change);
  }
  [[nodiscard]] PNSURVEY_FORMULA const RelativeNorm<P, Spin>& norm() const { return norm_; }

  [[nodiscard]] PNSURVEY_FORMULA bool goes_on() const {
    return any(iterating_) && outcome_.batch_sweeps < kMostSweeps;
  }
  [[nodiscard]] PNSURVEY_FORMULA const Mask<P>& iterating() const { return iterating_; }
  [[nodiscard]] PNSURVEY_FORMULA const StepOutcome<P>& outcome() const { return outcome_; }

 private:
  static constexpr Scalar<P> kNoise = 16 * kEpsilon<P>;
  static constexpr Scalar<P> kRunaway = 1e8;

  /// What an iteration leaves undone has a sign and adds up linearly, unlike rounding errors. So
  /// the target is ε/8 for a step of a radian, and falls with the fourth power of the step: short
  /// steps are chosen for their accuracy, and a run takes many.
  PNSURVEY_FORMULA static P target_for(const P& motion) {
    const P angle_squared = smaller(larger(motion, 1e-3), 1);
    const P target = kEpsilon<P> / 8 * angle_squared * angle_squared;
    return target * target;
  }

  RelativeNorm<P, Spin> norm_;
  State<P, Spin> increment_{};
  P motion_, target_;
  P noise_ = 0, previous_ = 0, rate_ = 1;
  StepOutcome<P> outcome_;
  Mask<P> iterating_;
  Scalar<P> largest_weight_;
};

}  // namespace pnsurvey
