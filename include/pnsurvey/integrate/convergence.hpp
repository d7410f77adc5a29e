// When a fixed-point iteration has reached round-off. Each lane decides from its own history.
#pragma once

#include "pnsurvey/model/system.hpp"

namespace pnsurvey {

template <class P>
struct StepOutcome {
  Mask<P> converged;
  P sweeps;          ///< what each lane needed
  int batch_sweeps;  ///< what the vector ran
};

/// The squared size of a change of state, relative to the state, so that no scale is assumed.
template <class P, class Spin>
class RelativeNorm {
 public:
  PNSURVEY_INLINE RelativeNorm(const System<P, Spin>& system, const State<P, Spin>& z)
      : spin_weights_(system.spin_weights()) {
    const P u = inverse_radius(vec3_at(z, kPosition));
    const P speed_squared = dot(vec3_at(z, kMomentum), vec3_at(z, kMomentum)) + u;
    position_weight_ = u * u;
    momentum_weight_ = 1 / speed_squared;
    frequency_squared_ = speed_squared * position_weight_;
  }

  PNSURVEY_INLINE P operator()(const State<P, Spin>& change) const {
    const Vec3<P> q = vec3_at(change, kPosition);
    const Vec3<P> p = vec3_at(change, kMomentum);
    P sum = position_weight_ * dot(q, q) + momentum_weight_ * dot(p, p);
    PNSURVEY_UNROLL
    for (std::size_t k = kSpins; k < change.size(); ++k) {
      sum += spin_weights_[k - kSpins] * change[k] * change[k];
    }
    return sum;
  }

  /// About the norm of the orbital motion over a time h.
  [[nodiscard]] PNSURVEY_INLINE P of_motion(const P& h) const { return frequency_squared_ * h * h; }

 private:
  const std::array<P, 2 * Spin::kSize>& spin_weights_;
  P position_weight_, momentum_weight_, frequency_squared_;
};

/// Follows the squared sizes of successive changes.
template <class P>
class Convergence {
 public:
  static constexpr int kMostSweeps = 128;

  /// `motion` is the squared relative size of the step's orbital motion.
  PNSURVEY_INLINE Convergence(const Mask<P>& active, const P& motion)
      : iterating_(active),
        outcome_{Mask<P>(false), 0, 0},
        target_(kTarget * kTarget * smaller(motion, 1)),
        motion_(motion) {}

  /// Takes one sweep's change and the size of the increment itself.
  PNSURVEY_INLINE void record(const P& change, const P& increment) {
    outcome_.sweeps = select(iterating_, outcome_.sweeps + 1, outcome_.sweeps);
    Mask<P> done = change <= target_;
    if (++outcome_.batch_sweeps > 1) {
      // At the rate measured, the next change would be below the target: that sweep is saved.
      done = done || change * change <= target_ * previous_;
      done = done || (change >= previous_ && change <= kNoise * kNoise * (motion_ + increment));
    }
    const Mask<P> sane = change < kRunaway * (1 + motion_);
    outcome_.converged = outcome_.converged || (iterating_ && done && sane);
    iterating_ = iterating_ && !done && sane;
    previous_ = change;
  }

  [[nodiscard]] PNSURVEY_INLINE bool goes_on() const {
    return any(iterating_) && outcome_.batch_sweeps < kMostSweeps;
  }
  [[nodiscard]] PNSURVEY_INLINE const StepOutcome<P>& outcome() const { return outcome_; }

 private:
  // What an iteration leaves undone has a sign and adds up linearly, unlike rounding errors.
  // So the target lies well under one rounding error of the step's motion.
  static constexpr Scalar<P> kTarget = kEpsilon<P> / 64;
  // A change this small that has stopped shrinking is rounding noise.
  static constexpr Scalar<P> kNoise = 64 * kEpsilon<P>;
  static constexpr Scalar<P> kRunaway = 1e8;

  Mask<P> iterating_;
  StepOutcome<P> outcome_;
  P target_, motion_;
  P previous_ = 0;
};

}  // namespace pnsurvey
