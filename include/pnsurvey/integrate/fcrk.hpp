// FCRK: Gauss collocation on the perturbation, seen from a frame that moves with the Kepler flow.
// The generalised flow-composed method of arXiv:2408.06591, section 3.1.
#pragma once

#include "pnsurvey/integrate/collocation.hpp"
#include "pnsurvey/integrate/stage_history.hpp"
#include "pnsurvey/integrate/step_angle.hpp"

namespace pnsurvey {

/// Of a step's nodes.
template <class P>
struct KeplerArcs {
  const GaussTableau<Scalar<P>>& tableau;
  const StepRequest<P>& step;

  PNSURVEY_FORMULA ArcToOrbit<P> operator()(std::size_t node, const OrbitPair<P>& from) const {
    const P t = (tableau.nodes[node] - step.lambda) * step.h;
    const KeplerArc<P> arc(products(from), t, kNearby);  // it serves only a small correction
    const P f = 1 - arc.one_minus_f();
    return {f, arc.g(), arc.pull_back({0, -arc.g(), f, 0}), tableau.weights[node] * step.h};
  }
};

template <class T, class Spin>
class Fcrk {
  using P = Plain<T>;

 public:
  Collocation<T, Spin, Part::kPerturbation> solver;
  StageHistory<T, Spin> history;

  explicit Fcrk(int order)
      : solver(static_cast<std::size_t>(order / 2), kRemembered),
        history(solver.tableau().stages) {}

  StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                      const StepRequest<P>& request) {
    const P after = request.h - P(request.lambda * request.h);
    if (request.measures_angle) angle_.begin(phase.z, request.h);
    const Mask<T> foretold = history.begin(phase.z, request);
    for (std::size_t i = 0; i < solver.tableau().stages; ++i) history.foretell(i, solver.stage(i));
    kepler_drift(phase, request.h - after);  // λh, such that the two times add up to h exactly
    const Mask<T> continues = request.active && request.continues && !foretold;
    if (any(continues)) carry_stages_over(orbit_of(phase.z), request.h, continues);
    const StepOutcome<P> outcome = solve(system, phase, request, foretold);
    if (request.measures_angle) {
      angle_.add_stages(solver, phase, KeplerArcs<P>{solver.tableau(), request});
    }
    phase.add(solver.increment());
    kepler_drift(phase, after);
    if (request.measures_angle) phase.angle += angle_.whole(phase.z);
    for (std::size_t i = 0; i < solver.tableau().stages; ++i) history.note(i, solver.stage(i));
    return outcome;
  }

 private:
  static constexpr std::size_t kRemembered = 2;

  PNSURVEY_HOT void carry_stages_over(const OrbitPair<T>& w, const P& h, const Mask<T>& lanes) {
    const KeplerArc<T> back(products(w), -h, kNearby);
    solver.change_frame(lanes, [&](const OrbitPair<T>& by_end)
                                   PNSURVEY_LAMBDA { return back.pull_back(w, by_end); });
  }

  PNSURVEY_HOT StepOutcome<P> solve(const System<P, Spin>& system, const Phase<T, Spin>& phase,
                                    const StepRequest<P>& request, const Mask<P>& foretold) {
    const auto field = [&](const auto& stage) PNSURVEY_LAMBDA {
      State<T, Spin> w;
      stage.orbit(w);
      const OrbitProducts<T> from = products(orbit_of(w));
      const P t = (solver.tableau().nodes[stage.index] - request.lambda) * request.h;
      auto& hint = hints_[stage.index];
      const KeplerArc<T> arc =
          stage.first_sweep ? KeplerArc<T>(from, t, kNearby) : KeplerArc<T>(from, t, hint, kNearby);
      hint = arc.hint();
      const T r = arc.radius();
      stage.keep_radius(value_of(r));
      stage.spins(w);
      return system.rates(
          w, system.hamiltonian().pulled_back_gradient(system.cartesian(w), arc, stage.weight));
    };
    return solver.solve(system, phase, request, field, foretold);
  }

  std::array<typename KeplerArc<T>::Hint, kMostStages> hints_{};
  StepAngle<P> angle_;
};

}  // namespace pnsurvey
