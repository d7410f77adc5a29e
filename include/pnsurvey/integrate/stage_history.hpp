// Short steps are so alike that each stage's increment is a smooth function of the step's number.
// The polynomial through the last steps foretells it to many digits, which saves a sweep or two.
#pragma once

#include <vector>

#include "pnsurvey/integrate/step.hpp"
#include "pnsurvey/model/system.hpp"
#include "pnsurvey/number/dual.hpp"

namespace pnsurvey {

template <class T, class Spin>
class StageHistory {
  using P = Plain<T>;
  using Vector = State<T, Spin>;

 public:
  /// For steps that find so many increments.
  explicit StageHistory(std::size_t increments)
      : rings_(increments <= kMostIncrements ? increments : 0) {}

  /// At the start of a step from z. Returns the lanes whose increments can be foretold.
  PNSURVEY_HOT Mask<P> begin(const Vector& z, const StepRequest<P>& request) {
    const OrbitProducts<P> orbit = products(orbit_of(values_of(z)));
    const P time_squared = request.h * request.h * (1 / (kLongestAngle * kLongestAngle));
    kept_ = request.active && request.continues && Mask<P>(!rings_.empty()) &&
            P(time_squared * orbit.pp) < orbit.qq &&
            P(time_squared * time_squared) < P(orbit.qq * orbit.qq * orbit.qq);
    foretold_ = kept_ && steps_ > kDepth && excess_ <= 0;
    steps_ = select(request.active, select(kept_, steps_ + 1, P(0)), steps_);
    excess_ = select(request.active, P(0), excess_);
    if (any(kept_)) {
      oldest_ = (oldest_ + 1) % kDepth;
      const Mask<P> waiting = !request.active && request.continues && steps_ > 0;
      if (any(waiting)) turn_with_the_rings(waiting);
    }
    return foretold_;
  }

  /// Sets the k-th increment of the step in those lanes.
  PNSURVEY_FORMULA void foretell(std::size_t k, Vector& increment) {
    if (any(kept_)) extrapolate(rings_[k], increment);
  }

  /// Takes what it turned out to be.
  PNSURVEY_FORMULA void note(std::size_t k, const Vector& increment) {
    if (any(kept_)) add_to(rings_[k], increment);
  }

  /// Follows a rescaling of the deviation.
  void scale_deviation(const P& factor) {
    for_each_number([&]<class Number>(Number& x) {
      if constexpr (kIsDual<Number>) x.derivative = x.derivative * factor;
    });
  }

  /// From a history of the same method.
  void take_lane(std::size_t lane, const StageHistory& other, std::size_t from) {
    copy_lane<P>(steps_, lane, other.steps_, from);
    copy_lane<P>(excess_, lane, other.excess_, from);
    for (std::size_t k = 0; k < rings_.size() && get_lane(steps_, lane) > 0; ++k) {
      for (std::size_t age = 0; age < kDepth; ++age) {
        for (std::size_t n = 0; n < kSize; ++n) {
          copy_lane<P>(rings_[k].past[(oldest_ + age) % kDepth][n], lane,
                       other.rings_[k].past[(other.oldest_ + age) % kDepth][n], from);
        }
      }
    }
  }

  /// Calls `action` with all that a lane keeps from step to step.
  template <class Action>
  void for_each_number(const Action& action) {
    action(steps_);
    action(excess_);
    for (Ring& ring : rings_) {
      for (std::size_t age = 0; age < kDepth; ++age) {
        for (T& x : ring.past[(oldest_ + age) % kDepth]) action(x);
      }
    }
  }

 private:
  static constexpr std::size_t kSize = kStateSize<Spin>;
  /// Of the last steps, from the oldest on.
  static constexpr std::array<Scalar<P>, 6> kWeights{-1, 6, -15, 20, -15, 6};
  static constexpr std::size_t kDepth = kWeights.size();
  /// More would not stay in the cache.
  static constexpr std::size_t kMostIncrements = 9;
  /// Of a step, in radians. Beyond, the last steps foretell less than a step's own stages do.
  static constexpr Scalar<P> kLongestAngle = 0.15;
  /// Likewise where they missed the last increments by more than this share, as under fast spins.
  static constexpr Scalar<P> kLargestMiss = 1e-3;

  struct Ring {
    std::array<Vector, kDepth> past{};
    Vec3<P> foretold_kick{};  // within a step
  };

  PNSURVEY_HOT void extrapolate(Ring& ring, Vector& increment) {
    Vector sum;
    for_each_index<kSize>([&](auto n) PNSURVEY_LAMBDA { sum[n] = 0; });
    for (std::size_t age = 0; age < kDepth; ++age) {
      const Vector& past = ring.past[(oldest_ + age) % kDepth];
      const P weight = kWeights[age];
      for_each_index<kSize>([&](auto n) PNSURVEY_LAMBDA { sum[n] += weight * past[n]; });
    }
    ring.foretold_kick = values_of(vec3_at(sum, kMomentum));
    const Mask<P> lanes = foretold_;
    for_each_index<kSize>(
        [&](auto n) PNSURVEY_LAMBDA { increment[n] = select(lanes, sum[n], increment[n]); });
  }

  PNSURVEY_HOT void add_to(Ring& ring, const Vector& increment) {
    const Mask<P> lanes = kept_;
    Vector& oldest = ring.past[oldest_];
    for_each_index<kSize>(
        [&](auto n) PNSURVEY_LAMBDA { oldest[n] = select(lanes, increment[n], oldest[n]); });
    const Vec3<P> kick = values_of(vec3_at(increment, kMomentum));
    const Vec3<P> miss = difference(kick, ring.foretold_kick);
    const P excess = dot(miss, miss) - kLargestMiss * kLargestMiss * dot(kick, kick);
    excess_ = select(lanes, excess_ + excess, excess_);
  }

  /// All lanes share the place of the oldest step, so those that take no step must move up.
  PNSURVEY_OUTLINE void turn_with_the_rings(const Mask<P>& lanes) {
    for (Ring& ring : rings_) {
      for (std::size_t n = 0; n < kSize; ++n) {
        T behind = ring.past.back()[n];
        for (Vector& past : ring.past) {
          behind = std::exchange(past[n], select(lanes, behind, past[n]));
        }
      }
    }
  }

  std::vector<Ring> rings_;
  std::size_t oldest_ = 0;  // while a step is taken, which then takes its place
  P steps_ = 0;             // that the rings have seen
  P excess_ = 0;            // of the last step's squared misses over what is allowed
  Mask<P> kept_ = Mask<P>(false), foretold_ = Mask<P>(false);
};

}  // namespace pnsurvey
