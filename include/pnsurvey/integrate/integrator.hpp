// Any method, chosen at run time.
#pragma once

#include <memory>
#include <span>
#include <stdexcept>
#include <variant>

#include "pnsurvey/integrate/fcrk.hpp"
#include "pnsurvey/integrate/irk.hpp"
#include "pnsurvey/integrate/method.hpp"
#include "pnsurvey/integrate/semi.hpp"
#include "pnsurvey/integrate/tfcrk.hpp"

namespace pnsurvey {

template <class T, class Spin = Spinor>
class Integrator {
  using P = Plain<T>;

 public:
  PNSURVEY_COLD explicit Integrator(Method method)
      : stepper_(make(method)), family_(method.info()) {}
  // Copying and destroying are spelt out only to be compiled once, not in every caller.
  PNSURVEY_COLD Integrator(const Integrator&) = default;
  Integrator(Integrator&&) noexcept = default;
  Integrator& operator=(const Integrator&) = default;
  Integrator& operator=(Integrator&&) noexcept = default;
  PNSURVEY_COLD ~Integrator() = default;

  /// Advances the active lanes, and their clocks, by one step. A lane that fails keeps its state.
  PNSURVEY_OUTLINE StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                       const StepRequest<P>& request) {
    if (system.has_forces() && family_.follows_kepler) {
      throw std::invalid_argument(std::string(family_.name) + " cannot integrate a force");
    }
    if (family_.is_regularised()) {
      const Mask<P> new_run = request.active && !(phase.clock.start_pace > 0);
      if (any(new_run)) anchor_clock(family_.pace, system, phase, new_run);
    }
    StepOutcome<P> outcome = attempt(system, phase, request);
    StepRequest<P> afresh = request;
    afresh.active = request.active && request.continues && !outcome.converged;
    if (any(afresh.active)) [[unlikely]] {
      // A guess from the step before must not fail a step that converges without it.
      afresh.continues = Mask<P>(false);
      const StepOutcome<P> again = attempt(system, phase, afresh);
      outcome.converged = outcome.converged || again.converged;
      outcome.add_sweeps(again);
    }
    return outcome;
  }

  /// Multiplies the deviation that `phase` carries, and all that is remembered of it.
  void scale_deviation(Phase<T, Spin>& phase, const P& factor) {
    phase.scale_deviation(factor);
    std::visit([&](auto& stepper) { stepper.solver.scale_deviation(factor); }, stepper_);
    if (auto* earlier = history()) earlier->scale_deviation(factor);
  }

  /// Null for the methods that look back by only one step.
  [[nodiscard]] StageHistory<T, Spin>* history() {
    if (auto* fcrk = std::get_if<Fcrk<T, Spin>>(&stepper_)) return &fcrk->history;
    auto* semi = std::get_if<Semi<T, Spin>>(&stepper_);
    return semi != nullptr ? &semi->history : nullptr;
  }

  /// What each lane's last step left behind.
  [[nodiscard]] StageMemory<T, Spin>& memory() {
    return std::visit(
        [](auto& stepper) -> auto& { return stepper.solver.memory(); }, stepper_);
  }

 private:
  /// In the order of kFamilies. TPIRK is a TIRK.
  using Stepper =
      std::variant<Irk<T, Spin>, Fcrk<T, Spin>, Semi<T, Spin>, Tirk<T, Spin>, Tfcrk<T, Spin>>;

  template <std::size_t Index = 0>
  PNSURVEY_COLD static Stepper make(Method method) {
    if (method.order < 2 || method.order % 2 != 0 || method.order > method.info().highest_order) {
      throw std::invalid_argument("there is no method " + method.name());
    }
    if constexpr (Index < std::variant_size_v<Stepper>) {
      if (static_cast<std::size_t>(method.family) != Index) return make<Index + 1>(method);
      return Stepper(std::in_place_index<Index>, method.order);
    } else {
      return Stepper(std::in_place_type<Tirk<T, Spin>>, method.order, true);
    }
  }

  PNSURVEY_OUTLINE StepOutcome<P> attempt(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                          const StepRequest<P>& request) {
    copy_record<P>(start_, phase);
    StepOutcome<P> outcome =
        std::visit([&](auto& stepper) { return stepper.step(system, phase, request); }, stepper_);
    if (!family_.is_regularised()) phase.clock.add(request.h);
    P total = value_of(phase.clock.time);
    for (const T& x : phase.z) total += value_of(x);
    outcome.converged = outcome.converged && is_finite(total);
    if (!all(outcome.converged)) phase.take(!outcome.converged, start_);
    return outcome;
  }

  Stepper stepper_;
  FamilyInfo family_;
  Phase<T, Spin> start_;  // of the step at hand
};

}  // namespace pnsurvey
