// FCRK: Gauss collocation on the perturbation, seen from a frame that moves with the Kepler flow.
// The generalised flow-composed method of arXiv:2408.06591, section 3.1.
#pragma once

#include "pnsurvey/integrate/collocation.hpp"
#include "pnsurvey/integrate/swept_angle.hpp"

namespace pnsurvey {

template <class T, class Spin>
class Fcrk {
  using P = Plain<T>;

 public:
  Collocation<T, Spin, Part::kPerturbation> solver;

  explicit Fcrk(int order) : solver(static_cast<std::size_t>(order / 2), kRemembered) {}

  StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                      const StepRequest<P>& request) {
    const P after = request.h - P(request.lambda * request.h);
    // λh, such that the two times add up to h exactly.
    P flows = measured_drift(phase, request.h - after, request.measures_angle);
    const Mask<T> continues = request.active && request.continues;
    if (any(continues)) carry_stages_over(orbit_of(phase.z), request.h, continues);
    const StepOutcome<P> outcome = solve(system, phase, request);
    const auto between = request.measures_angle ? angle(phase, request) : PerturbedAngle<P>();
    phase.add(solver.increment());
    flows += measured_drift(phase, after, request.measures_angle);
    if (request.measures_angle) phase.angle += flows + between.beside(flows);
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
                                    const StepRequest<P>& request) {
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
    return solver.solve(system, phase, request, field);
  }

  PerturbedAngle<P> angle(const Phase<T, Spin>& start, const StepRequest<P>& request) const {
    return PerturbedAngle<P>::of(
        solver, start, request.h, [&](std::size_t i, const OrbitPair<P>& w) {
          const KeplerArc<P> arc(products(w),
                                 (solver.tableau().nodes[i] - request.lambda) * request.h);
          return NodeArc<P>{1 - arc.one_minus_f(), arc.g(), arc.radius(),
                            solver.tableau().weights[i] * request.h};
        });
  }

  std::array<typename KeplerArc<T>::Hint, kMostStages> hints_{};
};

}  // namespace pnsurvey
