// FCRK: Gauss collocation on the perturbation, seen from a frame that moves with the Kepler flow.
// The generalised flow-composed method of arXiv:2408.06591, section 3.1.
#pragma once

#include "pnsurvey/integrate/collocation.hpp"
#include "pnsurvey/integrate/kepler_drift.hpp"

namespace pnsurvey {

template <class T, class Spin = Spinor>
class Fcrk {
  using P = Plain<T>;

 public:
  explicit Fcrk(int order) : solver_(static_cast<std::size_t>(order / 2)) {}

  StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase, const P& h,
                      const P& lambda, const Mask<T>& active) {
    const P before = lambda * h;
    const P after = h - before;
    kepler_drift(phase, h - after);  // not `before`: the two times must add up to h exactly
    const StepOutcome<P> outcome = solve(system, phase, h, lambda, active);
    kepler_drift(phase, after);
    return outcome;
  }

 private:
  // A stage's Kepler solve resumes from the sweep before. Its error is the cube of how far it had
  // to move, which falls faster than the sweeps converge, so one correction per sweep is enough.
  static constexpr Scalar<T> kStageTolerance = 0.02;

  PNSURVEY_OUTLINE StepOutcome<P> solve(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                        const P& h, const P& lambda, const Mask<T>& active) {
    return solver_.template step<Start::kFromZero>(
        system, phase, h, active,
        [&](std::size_t stage, const State<T, Spin>& w, const P& weight, bool first_sweep)
            __attribute__((always_inline)) {
              const P t = (solver_.tableau().nodes[stage] - lambda) * h;
              const KeplerArc<T> arc({vec3_at(w, kPosition), vec3_at(w, kMomentum)}, t,
                                     first_sweep ? nullptr : &anomalies_[stage], kStageTolerance);
              anomalies_[stage] = arc.anomaly();
              return pulled_back_field(system, w, arc, weight);
            });
  }

  /// `weight` times the paper's εG.
  PNSURVEY_INLINE static State<T, Spin> pulled_back_field(const System<P, Spin>& system,
                                                          const State<T, Spin>& w,
                                                          const KeplerArc<T>& arc,
                                                          const P& weight) {
    Cartesian<T> z = system.cartesian(w);
    const OrbitPair<T> end = arc.end();
    put_vec3(z, kPosition, end.q);
    put_vec3(z, kMomentum, end.p);
    Cartesian<T> gradient = system.hamiltonian().template gradient<Part::kPerturbation>(
        z, arc.inverse_radius(), weight);
    const OrbitPair<T> by_w =
        arc.pull_back({vec3_at(gradient, kPosition), vec3_at(gradient, kMomentum)});
    put_vec3(gradient, kPosition, by_w.q);
    put_vec3(gradient, kMomentum, by_w.p);
    return system.rates(w, gradient);
  }

  Collocation<T, Spin> solver_;
  std::array<T, kMostStages> anomalies_{};
};

}  // namespace pnsurvey
