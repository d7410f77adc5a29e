// The stage equations of a Gauss method, for any vector field.
#pragma once

#include "pnsurvey/integrate/convergence.hpp"
#include "pnsurvey/integrate/gauss_tableau.hpp"

namespace pnsurvey {

/// A sweep may update a root from the sweep before, instead of solving for it, while the stage has
/// moved by less than this. The error, at most the square of the move, shrinks faster than the
/// sweeps converge.
inline constexpr double kNearby = 0.02;

/// `Which` says whether the field is the whole motion or a small perturbation.
template <class T, class Spin, Part Which>
class Collocation {
  using P = Plain<T>;
  using Vector = State<T, Spin>;
  using Stages = std::array<Vector, kMostStages>;
  static constexpr std::size_t kSize = kStateSize<Spin>;

 public:
  /// What a field is told when it is asked for the increment L_i = h b_i f(Y_i).
  struct Stage {
    const Collocation& solver;
    const Phase<T, Spin>& start;
    std::size_t index;
    bool first_sweep;
    P weight;  ///< h b_i

    /// Y_i comes in two halves, so that a field can start on the orbit's long chain of dependent
    /// operations and let the work on the spins fill the gaps in it.
    PNSURVEY_INLINE void orbit(Vector& y) const { solver.template fill<0, kSpins>(*this, y); }
    PNSURVEY_INLINE void spins(Vector& y) const { solver.template fill<kSpins, kSize>(*this, y); }

    /// L_i for the system's own field, not seen through any flow. `u` keeps 1/r between sweeps.
    PNSURVEY_INLINE Vector direct_field(const System<P, Spin>& system, Vector& y, T& u) const {
      orbit(y);
      const T qq = products(orbit_of(y)).qq;
      const NearbyInverseRadius<T> near(qq, u);
      const Mask<T> close = abs(value_of(near.miss)) < kNearby;
      if (first_sweep) {
        u = inverse_radius(qq);
      } else if (all(close)) [[likely]] {
        u = near.value;
      } else {
        u = select(close, near.value, inverse_radius(qq));
      }
      spins(y);
      return system.template field<Which>(y, u, weight);
    }
  };

  /// A step's first sweep builds on the last `remembered` stages of the step before.
  Collocation(std::size_t stages, std::size_t remembered) : tableau_(stages, remembered) {}

  [[nodiscard]] const GaussTableau<Scalar<T>>& tableau() const { return tableau_; }
  /// The increment L_i.
  [[nodiscard]] Vector& stage(std::size_t i) { return stages_[i]; }

  /// Takes one step of `phase` in the active lanes; the others, and those that fail, get garbage.
  template <class Field>
  PNSURVEY_INLINE StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                      const StepRequest<P>& request, Field&& field) {
    Convergence<P, Spin> convergence(system, values_of(phase.z), request,
                                     tableau_.weights[tableau_.stages / 2]);
    prepare_first_sweep(request.continues);
    for (bool first = true, goes_on = true; goes_on; first = false) {
      // Each new increment is used at once (Gauss-Seidel). The tableau is nearly lower triangular,
      // so that contracts several times faster than updating all stages together.
      for (std::size_t i = 0; i < tableau_.stages; ++i) {
        const Vector fresh = field(Stage{*this, phase, i, first, request.h * tableau_.weights[i]});
        for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA { stages_[i][k] = fresh[k]; });
      }
      goes_on = end_sweep(convergence);
    }
    phase.add(increment_);
    return convergence.outcome();
  }

  /// Takes what another solver remembers, in the given lanes.
  void take(const Mask<T>& lanes, const Collocation& other) {
    blend(stages_, lanes, other.stages_, tableau_.stages);
  }

  /// Follows a rescaling of the deviation.
  void scale_deviation(const P& factor) {
    for (Vector& stage : stages_) {
      for (T& x : stage) x.derivative = x.derivative * factor;
    }
  }

 private:
  PNSURVEY_INLINE void prepare_first_sweep(const Mask<T>& continues) {
    continues_ = continues;
    // What another run left behind may be NaN, which a weight of zero would not hide.
    if (!all(continues)) [[unlikely]]
      forget(!continues);
  }

  PNSURVEY_OUTLINE void forget(const Mask<T>& lanes) {
    for (std::size_t i = 0; i < tableau_.stages; ++i) {
      for (T& x : stages_[i]) x = select(lanes, T(0), x);
    }
  }

  template <std::size_t Begin, std::size_t End>
  PNSURVEY_INLINE void fill(const Stage& stage, Vector& y) const {
    // A small field is not sensitive to the last digit of Y_i; the whole one is.
    constexpr bool kCompensated = Which == Part::kWhole;
    constexpr std::size_t kCount = End - Begin;
    const auto& z = stage.start.z;
    std::array<T, kCount> sum;
    for_each_index<kCount>([&](auto k) PNSURVEY_LAMBDA {
      sum[k] = kCompensated ? T(stage.start.carry[Begin + k]) : z[Begin + k];
    });
    const std::size_t i = stage.index;
    const auto add_stages = [&](auto&& weight_of) PNSURVEY_LAMBDA {
      const auto add_stage = [&](std::size_t j) PNSURVEY_LAMBDA {
        const P factor = weight_of(j);
        for_each_index<kCount>([&](auto k)
                                   PNSURVEY_LAMBDA { sum[k] += factor * stages_[j][Begin + k]; });
      };
      if (tableau_.stages == kMostStages) {
        for_each_index<kMostStages>(add_stage);  // unrolled for the order that is usually quickest
      } else {
        for (std::size_t j = 0; j < tableau_.stages; ++j) add_stage(j);
      }
    };
    if (stage.first_sweep) {
      add_stages([&](std::size_t j) PNSURVEY_LAMBDA {
        return select(continues_, P(tableau_.continuing[i][j]), P(tableau_.starting[i][j]));
      });
    } else {
      add_stages([&](std::size_t j) PNSURVEY_LAMBDA { return tableau_.mu[i][j]; });
    }
    for_each_index<kCount>([&](auto k) PNSURVEY_LAMBDA {
      y[Begin + k] = kCompensated ? T(sum[k] + z[Begin + k]) : sum[k];
    });
  }

  /// True if another sweep is needed. A lane that has converged sweeps on with its neighbours, but
  /// what it had at that moment is what counts.
  PNSURVEY_OUTLINE bool end_sweep(Convergence<P, Spin>& convergence) {
    Vector sum;
    for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA { sum[k] = stages_[0][k]; });
    for (std::size_t j = 1; j < tableau_.stages; ++j) {
      for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA { sum[k] += stages_[j][k]; });
    }
    const Mask<T> settled_before = convergence.outcome().converged;
    convergence.record(values_of(sum));
    const bool goes_on = convergence.goes_on();
    if (goes_on && !any(convergence.outcome().converged && !settled_before)) return true;

    for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA {
      increment_[k] = select(settled_before, increment_[k], sum[k]);
    });
    if (goes_on) {
      blend(settled_stages_, !settled_before, stages_, tableau_.remembered);
    } else if (any(settled_before)) {
      blend(stages_, settled_before, settled_stages_, tableau_.remembered);
    }
    return goes_on;
  }

  /// Copies the last `count` stages.
  PNSURVEY_OUTLINE void blend(Stages& target, const Mask<T>& lanes, const Stages& from,
                              std::size_t count) const {
    for (std::size_t i = tableau_.stages - count; i < tableau_.stages; ++i) {
      for (std::size_t k = 0; k < kSize; ++k)
        target[i][k] = select(lanes, from[i][k], target[i][k]);
    }
  }

  Stages stages_{};
  Vector increment_{};
  Stages settled_stages_{};
  Mask<T> continues_ = Mask<T>(false);
  GaussTableau<Scalar<T>> tableau_;
};

}  // namespace pnsurvey
