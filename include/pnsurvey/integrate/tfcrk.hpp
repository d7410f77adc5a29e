// TFCRK: the flow composition of FCRK in regularised time, with dt/ds = r. With β = −2E,
//   r (H − E) = [r (P² + β)/2 − 1] + r (H − H_N),
// and the bracket's flow takes the place of Kepler's.
#pragma once

#include "pnsurvey/integrate/collocation.hpp"
#include "pnsurvey/integrate/regularised_kepler.hpp"
#include "pnsurvey/integrate/step_angle.hpp"

namespace pnsurvey {

/// Of a step's nodes.
template <class P>
struct RegularisedArcs {
  const GaussTableau<Scalar<P>>& tableau;
  const std::array<ArcFunctions<P>, kMostStages>& functions;
  const P& length;

  PNSURVEY_FORMULA ArcToOrbit<P> operator()(std::size_t node, const OrbitPair<P>& from) const {
    const RegularisedArc<P> arc(products(from), functions[node]);
    return {arc.f(), arc.g(), arc.turn(), tableau.weights[node] * length * arc.radius()};
  }
};

template <class T, class Spin>
class Tfcrk {
  using P = Plain<T>;

 public:
  Collocation<T, Spin, Part::kPerturbation> solver;

  explicit Tfcrk(int order)
      : solver(static_cast<std::size_t>(order / 2), kRemembered), plain_(order) {}

  StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                      StepRequest<P> request) {
    const Shape shape{-2 * phase.clock.energy, request.h / phase.clock.start_pace, request.lambda};
    if (any(request.active && !same<P>(shape, shape_))) tabulate(shape);
    if (request.measures_angle) angle_.begin(phase.z, shape.length, value_of(shape.beta));
    drift_in_(phase);
    // Only a short step is guessed better from the one before than from its own first stages.
    request.continues = request.active && request.continues &&
                        P(abs(value_of(shape.beta)) * shape.length * shape.length) < 1;
    if (any(request.continues)) carry_stages_over(orbit_of(phase.z), request.continues);
    request.slack *= kSlack;
    request.h = shape.length * sqrt(products(orbit_of(values_of(phase.z))).qq);
    const StepOutcome<P> outcome = solve(system, phase, request);
    if (request.measures_angle) angle_.add_stages(solver, phase, arcs());
    phase.add(solver.increment());
    drift_out_(phase);
    if (request.measures_angle) phase.angle += angle_.whole(phase.z);
    return outcome;
  }

 private:
  template <class, class>
  friend class Tfcrk;

  static constexpr std::size_t kRemembered = 2;
  /// In steps of half an orbit the sweeps slow down as they go, and leave more than they foretell.
  static constexpr Scalar<T> kSlack = 0.25;

  /// All that the flows depend on besides the state. It is constant along a run.
  struct Shape {
    T beta;
    P length, lambda;
  };

  PNSURVEY_OUTLINE void tabulate(const Shape& shape) {
    const P after = shape.length - P(shape.lambda * shape.length);
    drift_in_ = {shape.beta, shape.length - after};
    drift_out_ = {shape.beta, after};
    back_ = {shape.beta, -shape.length};
    tabulate_stages(shape);
    if constexpr (kIsDual<T>) {
      plain_.tabulate_stages({shape.beta.value, shape.length, shape.lambda});
    }
  }

  /// All that a sweep needs.
  PNSURVEY_OUTLINE void tabulate_stages(const Shape& shape) {
    shape_ = shape;
    for (std::size_t i = 0; i < solver.tableau().stages; ++i) {
      functions_[i] = {shape.beta, (solver.tableau().nodes[i] - shape.lambda) * shape.length};
    }
  }

  [[nodiscard]] RegularisedArcs<P> arcs() const {
    if constexpr (kIsDual<T>) {
      return plain_.arcs();
    } else {
      return {solver.tableau(), functions_, shape_.length};
    }
  }

  PNSURVEY_OUTLINE void carry_stages_over(const OrbitPair<T>& w, const Mask<T>& lanes) {
    const RegularisedArc<T> back(products(w), back_);
    solver.change_frame(lanes, [&](const OrbitPair<T>& by_end)
                                   PNSURVEY_LAMBDA { return back.pull_back(w, by_end, 0).first; });
  }

  PNSURVEY_HOT StepOutcome<P> solve(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                    const StepRequest<P>& request) {
    Convergence<P, Spin> convergence =
        solver.begin(system, phase, request, request.deviation_error);
    sweep(system, phase, convergence);
    if constexpr (kIsDual<T>) {
      if (convergence.goes_on()) {
        copy_values(plain_.half_delays_, half_delays_);
        solver.finish_values(plain_.solver, phase, [&](const Phase<P, Spin>& start) {
          plain_.sweep(system, start, convergence);
        });
        copy_values(half_delays_, plain_.half_delays_);
      }
    }
    T half_delay = 0;
    for (std::size_t i = 0; i < solver.tableau().stages; ++i) half_delay += half_delays_[i];
    phase.clock.add(half_delay + half_delay);
    return convergence.outcome();
  }

  PNSURVEY_HOT void sweep(const System<P, Spin>& system, const Phase<T, Spin>& start,
                          Convergence<P, Spin>& convergence) {
    const auto field = [&](const auto& stage) PNSURVEY_LAMBDA {
      State<T, Spin> w;
      stage.orbit(w);
      const RegularisedArc<T> arc(products(orbit_of(w)), functions_[stage.index]);
      stage.spins(w);
      stage.keep_radius(value_of(arc.radius()));
      const RegularisedGradient<T> gradient =
          system.hamiltonian().regularised_gradient(system.cartesian(w), arc, stage.weight);
      stage.keep(half_delays_[stage.index], gradient.by_beta);
      return system.rates(w, gradient.by_state);
    };
    solver.sweep(start, shape_.length, convergence, field);
  }

  Shape shape_{kNotANumber<T>, 0, 0};
  RegularisedDrift<T> drift_in_{}, drift_out_{};
  ArcFunctions<T> back_{};
  std::array<ArcFunctions<T>, kMostStages> functions_{};
  std::array<T, kMostStages> half_delays_{};  // the perturbation adds 2 ∂/∂β of itself to dt/ds
  StepAngle<P> angle_;
  TwinIf<kIsDual<T>, Tfcrk<P, Spin>> plain_;
};

}  // namespace pnsurvey
