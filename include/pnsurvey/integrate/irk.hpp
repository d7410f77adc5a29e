// IRK: Gauss collocation applied to the whole Hamiltonian.
#pragma once

#include "pnsurvey/integrate/collocation.hpp"

namespace pnsurvey {

template <class T, class Spin = Spinor>
class Irk {
  using P = Plain<T>;

 public:
  explicit Irk(int order) : solver_(static_cast<std::size_t>(order / 2)) {}

  /// `continues` marks the lanes whose last step here ended at `phase` and had the same h.
  StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase, const P& h,
                      const Mask<T>& active, const Mask<T>& continues) {
    const Phase<T, Spin> start = phase;
    const Mask<T> guessed = guess_stages(system, phase, continues);
    StepOutcome<P> outcome = solve(system, phase, h, active);

    // A poor guess must not fail a step that converges without one.
    const Mask<T> retry = active && guessed && !outcome.converged;
    if (any(retry)) [[unlikely]] {
      const auto solved = solver_.stages();
      solver_.stages() = {};
      Phase<T, Spin> again = start;
      const StepOutcome<P> second = solve(system, again, h, retry);
      phase.take(retry, again);
      take_stages(!retry, solved);
      outcome = {outcome.converged || second.converged, outcome.sweeps + second.sweeps,
                 outcome.batch_sweeps + second.batch_sweeps};
    }
    return outcome;
  }

  /// Follows a rescaling of the deviation, which the next guess is made from too.
  void scale_deviation(const P& factor) {
    for (auto& stage : solver_.stages()) {
      for (T& x : stage) x.derivative = x.derivative * factor;
    }
  }

 private:
  using Stages = typename Collocation<T, Spin>::Stages;

  PNSURVEY_OUTLINE StepOutcome<P> solve(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                        const P& h, const Mask<T>& active) {
    return solver_.template step<Start::kFromStages>(
        system, phase, h, active,
        [&](std::size_t /*stage*/, const State<T, Spin>& y, const P& weight, bool /*first_sweep*/)
            __attribute__((always_inline)) { return system.field(y, weight); });
  }

  /// Continues the last step's polynomial, in the lanes where the result looks sane.
  PNSURVEY_OUTLINE Mask<T> guess_stages(const System<P, Spin>& system, const Phase<T, Spin>& phase,
                                        const Mask<T>& continues) {
    const auto& tableau = solver_.tableau();
    const std::size_t last = tableau.stages - 1;
    Stages guess;
    for (std::size_t i = 0; i <= last; ++i) {
      guess[i] = solver_.add_stages({}, tableau.continuation[i].data(), tableau.stages);
    }
    const RelativeNorm<P, Spin> norm(system, values_of(phase.z));
    const Mask<T> sane =
        continues && norm(values_of(guess[last])) < 100 * norm(values_of(solver_.stages()[last]));
    for (std::size_t i = 0; i <= last; ++i) {
      PNSURVEY_UNROLL
      for (std::size_t k = 0; k < kStateSize<Spin>; ++k) {
        solver_.stages()[i][k] = select(sane, guess[i][k], T(0));
      }
    }
    return sane;
  }

  void take_stages(const Mask<T>& mask, const Stages& from) {
    Stages& stages = solver_.stages();
    for (std::size_t i = 0; i < stages.size(); ++i) {
      for (std::size_t k = 0; k < kStateSize<Spin>; ++k) {
        stages[i][k] = select(mask, from[i][k], stages[i][k]);
      }
    }
  }

  Collocation<T, Spin> solver_;
};

}  // namespace pnsurvey
