// IRK: Gauss collocation applied to the whole motion. TIRK is the same in regularised time.
// TPIRK solves TIRK's equations with the stages across the lanes.
#pragma once

#include <optional>

#include "pnsurvey/integrate/collocation.hpp"
#include "pnsurvey/integrate/pace.hpp"
#include "pnsurvey/integrate/parallel_stages.hpp"

namespace pnsurvey {

/// What the sweeps of one step share, those of a twin included.
template <class P, bool Regularised>
struct IrkHints {
  P v_squared = 0;
  bool has_core = false;
  std::array<P, kMostStages> inverse_roots{};  ///< 1/√r
  std::array<NewtonianResponse<P, Regularised>, kMostStages> responses;
};

template <class T, class Spin, bool Regularised = false>
class Irk {
  using P = Plain<T>;

 public:
  Collocation<T, Spin, Part::kWhole> solver;

  /// With `stages_fill_lanes`, every lane of a system must hold the same binary and spins' lengths.
  explicit Irk(int order, bool stages_fill_lanes = false)
      : solver(static_cast<std::size_t>(order / 2), kMostStages), plain_(order) {
    if constexpr (kCanFillLanes) {
      if (stages_fill_lanes) parallel_.emplace(solver.tableau());
    }
  }

  PNSURVEY_HOT StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                   StepRequest<P> request) {
    P length = request.h;
    if constexpr (Regularised) {
      request.slack *= 0.5;  // the periapsis magnifies what is left undone far out
      length = request.h / phase.clock.start_pace;
      hints_.v_squared = squared_speed_at_infinity(value_of(phase.clock.energy));
      const P r = sqrt(products(orbit_of(values_of(phase.z))).qq);
      request.h = length * ThreeHalvesPace<P>(r, hints_.v_squared).value;
      hints_.has_core = any(phase.clock.core > 0);
      if (hints_.has_core) request.h = request.h * core_factor<P>(1 / (r * r), phase.clock.core);
    }
    const StepOutcome<P> outcome = solve(system, phase, request, length);
    if (Regularised || system.has_forces() || request.measures_angle) {
      add_quadratures(system, phase, length, request.measures_angle);
    }
    phase.add(solver.increment());
    return outcome;
  }

 private:
  template <class, class, bool>
  friend class Irk;

  static constexpr bool kHasTwin = kIsDual<T> && Regularised;
  /// Elsewhere TPIRK sweeps as TIRK does: it would gain too little for the time to compile it.
  static constexpr bool kCanFillLanes =
      Regularised && kLaneCount<P> >= 4 && std::is_same_v<Spin, Spinor>;
  using Hints = IrkHints<P, Regularised>;
  using Response = NewtonianResponse<P, Regularised>;

  PNSURVEY_FORMULA StepOutcome<P> solve(const System<P, Spin>& system, const Phase<T, Spin>& start,
                                        const StepRequest<P>& request, const P& length) {
    if constexpr (kCanFillLanes) {
      if (parallel_) return solve_lane_by_lane(system, start, request, length);
    }
    // Few stages foresee too little for a correction to pay.
    continues_ = request.active && request.continues && Mask<P>(solver.tableau().stages >= 4);
    Convergence<P, Spin> convergence =
        solver.begin(system, start, request, kHasTwin ? request.deviation_error : 0);
    sweep(system, start, length, convergence, hints_);
    if constexpr (kHasTwin) {
      if (convergence.goes_on()) {
        solver.finish_values(plain_.solver, start, [&](const Phase<P, Spin>& values) {
          plain_.sweep(system, values, length, convergence, hints_);
        });
      }
    }
    return convergence.outcome();
  }

  PNSURVEY_HOT StepOutcome<P> solve_lane_by_lane(const System<P, Spin>& system,
                                                 const Phase<T, Spin>& start,
                                                 const StepRequest<P>& request, const P& length) {
    StepOutcome<P> outcome{Mask<P>(false), 0, 0};
    for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) {
      if (!get_lane(request.active, lane)) continue;
      Hints hints;
      hints.v_squared = from_lane(hints_.v_squared, lane);
      hints.has_core = hints_.has_core;
      parallel_->solve(system, start, request, length, lane, solver.memory(), outcome,
                       [&](const auto& stage, State<T, Spin>& y, T& u)
                           PNSURVEY_LAMBDA { return evaluate(system, stage, hints, y, u); });
      for (std::size_t i = 0; i < solver.tableau().stages; ++i) {
        put_lane<P>(hints_.inverse_roots, i, lane, number_at<Scalar<P>>(hints.inverse_roots, i));
      }
    }
    solver.sum_stages();
    return outcome;
  }

  PNSURVEY_HOT void sweep(const System<P, Spin>& system, const Phase<T, Spin>& start,
                          const P& length, Convergence<P, Spin>& convergence, Hints& hints) {
    const auto field = [&](const auto& stage) PNSURVEY_LAMBDA {
      State<T, Spin> y;
      T u;
      State<T, Spin> increment = evaluate(system, stage, hints, y, u);
      Response& response = hints.responses[stage.index];
      OrbitPair<T> before = orbit_of(solver.stage(stage.index));
      if (stage.first_sweep) {
        response = Response(orbit_of(values_of(y)), orbit_of(values_of(increment)), value_of(u));
        if (!any(continues_)) return increment;
        before = solver.assumed(stage.index, orbit_of(increment), continues_);
      }
      response.anticipate(before, increment, !system.has_forces());
      return increment;
    };
    solver.sweep(start, length, convergence, field);
  }

  struct StagePace {
    T u, value, steepness;

    PNSURVEY_FORMULA void narrow(const P& core) {
      const T u2 = u * u;
      const T factor = core_factor(u2, core);
      value = value * factor;
      steepness += (2 - 2 * factor) * u2;
    }
  };

  /// On a bound orbit all three follow from 1/√r. A series updates that from the sweep before, in a
  /// sixth of the time that the roots and quotients take.
  PNSURVEY_FORMULA static StagePace stage_pace(const T& qq, const P& v_squared, P& inverse_root,
                                               bool first_sweep) {
    if (first_sweep) inverse_root = 1 / sqrt(sqrt(value_of(qq)));
    const P nearby_u = inverse_root * inverse_root;
    const T miss = 1 - qq * (nearby_u * nearby_u);
    const T root = inverse_root + inverse_root * miss * (0.25 + 0.15625 * miss);
    const T u = root * root;
    const StagePace near{u, qq * root, 1.5 * u * u};
    const Mask<P> close = v_squared <= 0 && abs(value_of(miss)) < kNearby;
    inverse_root = value_of(root);
    if (all(close)) [[likely]]
      return near;

    const ThreeHalvesPace<T> g(sqrt(qq), v_squared);
    const T exact_u = inverse_radius(qq);
    inverse_root =
        select(close, inverse_root, P(value_of(g.value) * value_of(exact_u) * value_of(exact_u)));
    return {select(close, near.u, exact_u), select(close, near.value, g.value),
            select(close, near.steepness, g.steepness(exact_u))};
  }

  template <class Stage>
  PNSURVEY_FORMULA State<T, Spin> evaluate(const System<P, Spin>& system, const Stage& stage,
                                           Hints& hints, State<T, Spin>& y, T& u) {
    if constexpr (Regularised) {
      stage.orbit(y);
      const T qq = products(orbit_of(y)).qq;
      P inverse_root = hints.inverse_roots[stage.index];
      StagePace g = stage_pace(qq, hints.v_squared, inverse_root, stage.first_sweep);
      if (hints.has_core) g.narrow(stage.start.clock.core);
      stage.keep(hints.inverse_roots[stage.index], inverse_root);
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
      State<T, Spin> increment = stage.direct_field(system, y, inverse_radii_[stage.index]);
      u = inverse_radii_[stage.index];
      system.add_forces(increment, y, u, stage.weight);
      return increment;
    }
  }

  /// The time that the step took, its angle, and the work and the torque of the forces, by the
  /// method's own quadrature. It uses the final stages: what the last sweep saw is less exact than
  /// the state.
  PNSURVEY_HOT void add_quadratures(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                    const P& length, bool measures_angle) {
    T mean_pace = 0;
    Losses<P> lost;
    for (std::size_t i = 0; i < solver.tableau().stages; ++i) {
      const Vec3<T> q = solver.solved_position(phase, i);
      const T qq = dot(q, q);
      StagePace g{0, 1, 0};
      if constexpr (Regularised) {
        g = stage_pace(qq, hints_.v_squared, hints_.inverse_roots[i], false);
        if (hints_.has_core) g.narrow(phase.clock.core);
        mean_pace += solver.tableau().weights[i] * g.value;
      }
      if (!system.has_forces() && !measures_angle) continue;
      const P u = Regularised ? value_of(g.u) : inverse_radius(value_of(qq));
      const OrbitPair<P> change = orbit_of(values_of(solver.stage(i)));
      if (measures_angle) {
        const Vec3<P> swept = cross(values_of(q), change.q);
        phase.angle += select(length < 0, P(-u), u) * u * sqrt(dot(swept, swept));
      }
      if (!system.has_forces()) continue;
      State<P, Spin> y{};
      put_vec3(y, kPosition, values_of(q));
      put_solved<kMomentum, 3>(y, phase, i);
      if (system.forces_need_spins()) put_solved<kSpins, 2 * Spin::kSize>(y, phase, i);
      lost.add(system.losses(orbit_of(y), system.force_at(system.cartesian(y), u), change,
                             length * solver.tableau().weights[i] * value_of(g.value)));
    }
    if constexpr (Regularised) phase.clock.add(length * mean_pace);
    phase.lost.add(lost);
  }

  template <std::size_t First, std::size_t Count>
  PNSURVEY_FORMULA void put_solved(State<P, Spin>& y, const Phase<T, Spin>& start,
                                   std::size_t i) const {
    const auto part = values_of(solver.template solved<First, Count>(start, i));
    for_each_index<Count>([&](auto k) PNSURVEY_LAMBDA { y[First + k] = part[k]; });
  }

  Hints hints_{};
  Mask<P> continues_ = Mask<P>(false);
  std::array<T, Regularised ? 0 : kMostStages> inverse_radii_{};
  TwinIf<kHasTwin, Irk<P, Spin, Regularised>> plain_;
  std::optional<std::conditional_t<kCanFillLanes, ParallelStages<T, Spin>, NoTwin>> parallel_;
};

template <class T, class Spin>
using Tirk = Irk<T, Spin, true>;

}  // namespace pnsurvey
