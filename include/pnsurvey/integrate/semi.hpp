// Semi: Kepler flows and midpoint steps of the perturbation, composed by Yoshida's triple jump.
#pragma once

#include <vector>

#include "pnsurvey/integrate/collocation.hpp"
#include "pnsurvey/integrate/stage_history.hpp"
#include "pnsurvey/integrate/step_angle.hpp"

namespace pnsurvey {

/// The fractions of h that the second-order steps of a composition of this order take.
inline std::vector<long double> triple_jump(int order) {
  if (order <= 2) return {1};
  const long double outer = 1 / (2 - std::pow(2.0L, 1.0L / (order - 1)));
  std::vector<long double> fractions;
  for (const long double jump : {outer, 1 - 2 * outer, outer}) {
    for (const long double inner : triple_jump(order - 2)) fractions.push_back(jump * inner);
  }
  return fractions;
}

template <class T, class Spin>
class Semi {
  using P = Plain<T>;

 public:
  Collocation<T, Spin, Part::kPerturbation, true> solver{1, 0};
  StageHistory<T, Spin> history;

  explicit Semi(int order) : history(triple_jump(order).size()) {
    // The half flows on both sides of a boundary merge into one.
    long double previous = 0;
    for (const long double fraction : triple_jump(order)) {
      drifts_.push_back(static_cast<Scalar<T>>((previous + fraction) / 2));
      kicks_.push_back(static_cast<Scalar<T>>(fraction));
      previous = fraction;
    }
  }

  StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                      const StepRequest<P>& request) {
    StepOutcome<P> outcome{request.active, 0, 0};
    const Mask<P> foretold = history.begin(phase.z, request);
    if (request.measures_angle) angle_.begin(phase.z, request.h);
    for (std::size_t k = 0; k < kicks_.size(); ++k) {
      kepler_drift(phase, drifts_[k] * request.h);
      const P h = kicks_[k] * request.h;
      history.foretell(k, solver.stage(0));
      const StepOutcome<P> part =
          kick(system, phase, {.h = h, .active = outcome.converged}, foretold);
      history.note(k, solver.stage(0));
      if (request.measures_angle) angle_.add_kick(phase.z, solver.increment(), h);
      phase.add(solver.increment());
      outcome.converged = part.converged;
      outcome.add_sweeps(part);
    }
    kepler_drift(phase, drifts_[0] * request.h);
    if (request.measures_angle) phase.angle += angle_.whole(phase.z);
    return outcome;
  }

 private:
  PNSURVEY_HOT StepOutcome<P> kick(const System<P, Spin>& system, const Phase<T, Spin>& phase,
                                   const StepRequest<P>& request, const Mask<P>& foretold) {
    T u = 0;
    const auto field = [&](const auto& stage) PNSURVEY_LAMBDA {
      State<T, Spin> y;
      return stage.direct_field(system, y, u);
    };
    return solver.solve(system, phase, request, field, foretold);
  }

  std::vector<Scalar<T>> drifts_, kicks_;
  StepAngle<P> angle_;
};

}  // namespace pnsurvey
