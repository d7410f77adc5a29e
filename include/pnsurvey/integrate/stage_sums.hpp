// The states at a step's stages, Y_i = y + Σ μ_ij L_j, from the increments that are known so far.
#pragma once

#include "pnsurvey/integrate/sweep_weights.hpp"
#include "pnsurvey/model/system.hpp"

namespace pnsurvey {

/// All that a step leaves for the next one, and for those who look between its ends.
template <class T, class Spin>
struct StageMemory {
  std::array<State<T, Spin>, kMostStages> stages;
  std::array<Plain<T>, kMostStages> radii;  ///< of the orbit at the nodes
};

/// See Collocation for the arguments.
template <class T, class Spin, Part Which, bool IsMidpoint>
class StageSums {
  using P = Plain<T>;
  using Vector = State<T, Spin>;
  using Stages = std::array<Vector, kMostStages>;

 public:
  SweepWeights<P> weights;

  explicit StageSums(const GaussTableau<Scalar<T>>& tableau) : weights(tableau) {}

  /// These components of Y_i. The stages of a sweep must ask in their order.
  template <std::size_t Begin, std::size_t End, class Stage>
  PNSURVEY_FORMULA void fill(const Stage& stage, const Stages& stages, Vector& y) {
    constexpr std::size_t kBlocks = (End - Begin + kBlock - 1) / kBlock;
    if constexpr (IsMidpoint) {
      static_assert(!kCompensated);
      for_each_index<End - Begin>([&](auto k) PNSURVEY_LAMBDA {
        y[Begin + k] = stage.start.z[Begin + k];
        if (!weights.is_starting()) y[Begin + k] += 0.5 * stages[0][Begin + k];
      });
    } else if (stage.index % 2 == 1) {
      const P last = weights.last(stage.index);
      for_each_index<End - Begin>([&](auto k) PNSURVEY_LAMBDA {
        y[Begin + k] = next_[Begin + k] + last * stages[stage.index - 1][Begin + k];
      });
    } else {
      for_each_index<kBlocks>([&](auto block) PNSURVEY_LAMBDA {
        constexpr std::size_t kIndex = decltype(block)::value;
        sum_pair<Begin + (End - Begin) * kIndex / kBlocks,
                 Begin + (End - Begin) * (kIndex + 1) / kBlocks>(stage, stages, y);
      });
    }
    if constexpr (kCompensated) {
      for_each_index<End - Begin>(
          [&](auto k) PNSURVEY_LAMBDA { y[Begin + k] += stage.start.z[Begin + k]; });
    }
  }

 private:
  // A small field is not sensitive to the last digit of Y_i; the whole one is.
  static constexpr bool kCompensated = Which == Part::kWhole;

  /// As many components as leave room in the registers for two sums of each.
  static constexpr std::size_t kBlock = (kLaneCount<P> >= 8 ? 14 : 6) / (kIsDual<T> ? 2 : 1);

  /// Reading the increments takes longer than multiplying them, so an even stage does the sum of
  /// the next one too, all but its own share in it.
  template <std::size_t Begin, std::size_t End, class Stage>
  PNSURVEY_FORMULA void sum_pair(const Stage& stage, const Stages& stages, Vector& y) {
    const auto each = [](auto&& action) PNSURVEY_LAMBDA { for_each_index<End - Begin>(action); };
    std::array<T, End - Begin> sum;
    std::array<T, End - Begin> next;
    each([&](auto k) PNSURVEY_LAMBDA {
      next[k] = sum[k] = kCompensated ? T(stage.start.carry[Begin + k]) : stage.start.z[Begin + k];
    });
    weights.for_each_term(stage.index,
                          [&](std::size_t j, const P& own, const P& of_next) PNSURVEY_LAMBDA {
                            each([&](auto k) PNSURVEY_LAMBDA {
                              const T increment = stages[j][Begin + k];
                              sum[k] += own * increment;
                              next[k] += of_next * increment;
                            });
                          });
    each([&](auto k) PNSURVEY_LAMBDA {
      y[Begin + k] = sum[k];
      next_[Begin + k] = next[k];
    });
  }

  Vector next_{};
};

}  // namespace pnsurvey
