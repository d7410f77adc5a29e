// Any method, chosen at run time.
#pragma once

#include <stdexcept>
#include <variant>

#include "pnsurvey/integrate/fcrk.hpp"
#include "pnsurvey/integrate/irk.hpp"
#include "pnsurvey/integrate/method.hpp"
#include "pnsurvey/integrate/semi.hpp"

namespace pnsurvey {

template <class P>
struct StepRequest {
  P h;
  P lambda = 0.5;
  Mask<P> active = Mask<P>(true);
  /// Lanes whose last step with this integrator ended at this state and had the same h.
  /// Saying so only improves the starting guess.
  Mask<P> continues = Mask<P>(false);
};

template <class T, class Spin = Spinor>
class Integrator {
  using P = Plain<T>;

 public:
  explicit Integrator(Method method) : stepper_(make(method)) {}

  /// Advances the active lanes by one step. A lane that fails keeps its state.
  PNSURVEY_OUTLINE StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                       const StepRequest<P>& request) {
    const Phase<T, Spin> start = phase;
    StepOutcome<P> outcome = attempt(system, phase, request);
    P sum = 0;
    PNSURVEY_UNROLL
    for (const T& x : phase.z) sum += value_of(x);
    outcome.converged = outcome.converged && is_finite(sum);
    if (!all(outcome.converged)) phase.take(!outcome.converged, start);
    return outcome;
  }

  /// Multiplies the deviation that `phase` carries, and all that is remembered of it.
  void scale_deviation(Phase<T, Spin>& phase, const P& factor) {
    for (T& x : phase.z) x.derivative = x.derivative * factor;
    if (auto* irk = std::get_if<Irk<T, Spin>>(&stepper_)) irk->scale_deviation(factor);
  }

 private:
  using Stepper = std::variant<Irk<T, Spin>, Fcrk<T, Spin>, Semi<T, Spin>>;

  static Stepper make(Method method) {
    if (method.order < 2 || method.order % 2 != 0 || method.order > method.info().highest_order) {
      throw std::invalid_argument("there is no method " + method.name());
    }
    if (method.family == Family::kIrk) return Irk<T, Spin>(method.order);
    if (method.family == Family::kFcrk) return Fcrk<T, Spin>(method.order);
    return Semi<T, Spin>(method.order);
  }

  StepOutcome<P> attempt(const System<P, Spin>& system, Phase<T, Spin>& phase,
                         const StepRequest<P>& request) {
    const auto& [h, lambda, active, continues] = request;
    if (auto* irk = std::get_if<Irk<T, Spin>>(&stepper_)) {
      return irk->step(system, phase, h, active, continues);
    }
    if (auto* fcrk = std::get_if<Fcrk<T, Spin>>(&stepper_)) {
      return fcrk->step(system, phase, h, lambda, active);
    }
    return std::get<Semi<T, Spin>>(stepper_).step(system, phase, h, active);
  }

  Stepper stepper_;
};

}  // namespace pnsurvey
