// Any method, chosen at run time.
#pragma once

#include <memory>
#include <stdexcept>
#include <variant>

#include "pnsurvey/integrate/fcrk.hpp"
#include "pnsurvey/integrate/irk.hpp"
#include "pnsurvey/integrate/method.hpp"
#include "pnsurvey/integrate/semi.hpp"

namespace pnsurvey {

template <class T, class Spin = Spinor>
class Integrator {
  using P = Plain<T>;

 public:
  explicit Integrator(Method method) : stepper_(make(method)) {}

  /// Advances the active lanes by one step. A lane that fails keeps its state.
  PNSURVEY_OUTLINE StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                       const StepRequest<P>& request) {
    return std::visit(
        [&](auto& stepper) {
          StepOutcome<P> outcome = attempt(stepper, system, phase, request);
          const Mask<P> misled = request.active && request.continues && !outcome.converged;
          if (any(misled)) [[unlikely]] {
            // A guess from the step before must not fail a step that converges without it.
            const auto others = std::make_unique<decltype(stepper.solver)>(stepper.solver);
            const StepOutcome<P> again =
                attempt(stepper, system, phase, {request.h, request.lambda, misled});
            stepper.solver.take(!misled, *others);
            outcome.converged = outcome.converged || again.converged;
            outcome.add_sweeps(again);
          }
          return outcome;
        },
        stepper_);
  }

  /// Multiplies the deviation that `phase` carries, and all that is remembered of it.
  void scale_deviation(Phase<T, Spin>& phase, const P& factor) {
    for (T& x : phase.z) x.derivative = x.derivative * factor;
    std::visit([&](auto& stepper) { stepper.solver.scale_deviation(factor); }, stepper_);
  }

 private:
  /// In the order of kFamilies.
  using Stepper = std::variant<Irk<T, Spin>, Fcrk<T, Spin>, Semi<T, Spin>>;

  template <std::size_t Index = 0>
  static Stepper make(Method method) {
    if constexpr (Index < std::variant_size_v<Stepper>) {
      if (static_cast<std::size_t>(method.family) != Index) return make<Index + 1>(method);
      if (method.order >= 2 && method.order % 2 == 0 &&
          method.order <= method.info().highest_order) {
        return Stepper(std::in_place_index<Index>, method.order);
      }
    }
    throw std::invalid_argument("there is no method " + method.name());
  }

  template <class AnyStepper>
  static StepOutcome<P> attempt(AnyStepper& stepper, const System<P, Spin>& system,
                                Phase<T, Spin>& phase, const StepRequest<P>& request) {
    const Phase<T, Spin> start = phase;
    StepOutcome<P> outcome = stepper.step(system, phase, request);
    P total = 0;
    for (const T& x : phase.z) total += value_of(x);
    outcome.converged = outcome.converged && is_finite(total);
    if (!all(outcome.converged)) phase.take(!outcome.converged, start);
    return outcome;
  }

  Stepper stepper_;
};

}  // namespace pnsurvey
