// IRK: Gauss collocation applied to the whole motion. TIRK is the same in regularised time.
#pragma once

#include "pnsurvey/integrate/collocation.hpp"
#include "pnsurvey/integrate/pace.hpp"
#include "pnsurvey/integrate/response.hpp"

namespace pnsurvey {

template <class T, class Spin, bool Regularised = false>
class Irk {
  using P = Plain<T>;

 public:
  Collocation<T, Spin, Part::kWhole> solver;

  explicit Irk(int order) : solver(static_cast<std::size_t>(order / 2), kMostStages) {}

  PNSURVEY_HOT StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                   StepRequest<P> request) {
    P length = request.h;
    if constexpr (Regularised) {
      length = request.h / phase.clock.start_pace;
      v_squared_ = squared_speed_at_infinity(value_of(phase.clock.energy));
      request.h = length * pace(products(orbit_of(values_of(phase.z))).qq).value;
    }
    const auto field = [&](const auto& stage) PNSURVEY_LAMBDA {
      State<T, Spin> y;
      T& u = inverse_radii_[stage.index];
      State<T, Spin> increment = evaluate(system, stage, y, u);
      Response& response = responses_[stage.index];
      if (stage.first_sweep) {
        response = Response(orbit_of(values_of(y)), orbit_of(values_of(increment)), value_of(u));
      } else {
        response.anticipate(orbit_of(solver.stage(stage.index)), increment);
      }
      return increment;
    };
    const StepOutcome<P> outcome = solver.solve(system, phase, request, length, field);
    if constexpr (Regularised) add_time(phase, length);
    if (system.has_forces()) add_losses(system, phase, length);
    phase.add(solver.increment());
    return outcome;
  }

 private:
  using Response = NewtonianResponse<T, Regularised>;

  template <class Number>
  [[nodiscard]] PNSURVEY_FORMULA ThreeHalvesPace<Number> pace(const Number& qq) const {
    return {sqrt(qq), v_squared_};
  }

  struct StagePace {
    T u, value, steepness;
  };

  /// On a bound orbit all three follow from 1/√r. A series updates that from the sweep before, in a
  /// sixth of the time that the roots and quotients take.
  PNSURVEY_FORMULA StagePace stage_pace(const T& qq, P& inverse_root, bool first_sweep) const {
    const P nearby_u = inverse_root * inverse_root;
    const T miss = 1 - qq * (nearby_u * nearby_u);
    const T root = inverse_root + inverse_root * miss * (0.25 + 0.15625 * miss);
    const T u = root * root;
    const StagePace near{u, qq * root, 1.5 * u * u};
    const Mask<P> close = Mask<P>(!first_sweep) && v_squared_ <= 0 && abs(value_of(miss)) < kNearby;
    inverse_root = value_of(root);
    if (all(close)) [[likely]]
      return near;

    const ThreeHalvesPace<T> g = pace(qq);
    const T exact_u = inverse_radius(qq);
    inverse_root =
        select(close, inverse_root, P(value_of(g.value) * value_of(exact_u) * value_of(exact_u)));
    return {select(close, near.u, exact_u), select(close, near.value, g.value),
            select(close, near.steepness, g.steepness(exact_u))};
  }

  template <class Stage>
  PNSURVEY_FORMULA State<T, Spin> evaluate(const System<P, Spin>& system, const Stage& stage,
                                           State<T, Spin>& y, T& u) {
    if constexpr (Regularised) {
      stage.orbit(y);
      const T qq = products(orbit_of(y)).qq;
      P inverse_root = inverse_roots_[stage.index];
      const StagePace g = stage_pace(qq, inverse_root, stage.first_sweep);
      stage.keep(inverse_roots_[stage.index], inverse_root);
      u = g.u;
      stage.keep_radius(value_of(qq) * value_of(u));
      stage.spins(y);
      const T weight = stage.weight * g.value;
      // The term in H − E makes the map symplectic. Under forces nothing would, and it is left out.
      const RadialPull<T> pull{system.has_forces() ? T(0) : T(weight * g.steepness),
                               stage.start.clock.energy};
      State<T, Spin> increment = system.rates(
          y, system.hamiltonian().transformed_gradient(system.cartesian(y), u, weight, pull));
      system.add_forces(increment, y, u, weight);
      return increment;
    } else {
      State<T, Spin> increment = stage.direct_field(system, y, u);
      system.add_forces(increment, y, u, stage.weight);
      return increment;
    }
  }

  /// From the final stages: the values of g that the last sweep saw are less exact than the state.
  PNSURVEY_HOT void add_time(Phase<T, Spin>& phase, const P& length) {
    T mean_pace = 0;
    for (std::size_t i = 0; i < solver.tableau().stages; ++i) {
      const Vec3<T> q = solver.template solved<kPosition>(phase, i);
      mean_pace +=
          solver.tableau().weights[i] * stage_pace(dot(q, q), inverse_roots_[i], false).value;
    }
    phase.clock.add(length * mean_pace);
  }

  /// The work and the torque of the forces, by the method's own quadrature.
  PNSURVEY_HOT void add_losses(const System<P, Spin>& system, Phase<T, Spin>& phase,
                               const P& length) {
    const auto values = [](const Vec3<T>& v) {
      return Vec3<P>{value_of(v.x), value_of(v.y), value_of(v.z)};
    };
    Losses<P> step;
    for (std::size_t i = 0; i < solver.tableau().stages; ++i) {
      const OrbitPair<P> at{values(solver.template solved<kPosition>(phase, i)),
                            values(solver.template solved<kMomentum>(phase, i))};
      const P qq = dot(at.q, at.q);
      const OrbitPair<P> force = system.force(at, inverse_radius(qq));
      // The increment holds the gradient of H, and the force, which does no work on itself.
      const OrbitPair<P> increment = orbit_of(values_of(solver.stage(i)));
      step.energy += dot(increment.p, force.q) - dot(increment.q, force.p);
      P time = length * solver.tableau().weights[i];
      if constexpr (Regularised) time = time * pace(qq).value;
      step.momentum =
          add_scaled(step.momentum, time, sum(cross(at.p, force.q), cross(force.p, at.q)));
    }
    phase.lost = {phase.lost.energy + step.energy, sum(phase.lost.momentum, step.momentum)};
  }

  P v_squared_ = 0;
  std::array<T, kMostStages> inverse_radii_{};
  std::array<P, kMostStages> inverse_roots_{};
  std::array<Response, kMostStages> responses_{};
};

template <class T, class Spin>
using Tirk = Irk<T, Spin, true>;

}  // namespace pnsurvey
