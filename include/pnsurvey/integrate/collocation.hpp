// The stage equations of a Gauss method, for any vector field.
#pragma once

#include "pnsurvey/integrate/convergence.hpp"
#include "pnsurvey/integrate/stage_sums.hpp"

namespace pnsurvey {

/// A sweep may update a root from the sweep before, instead of solving for it, while the stage has
/// moved by less than this. The error, at most the square of the move, shrinks faster than the
/// sweeps converge.
inline constexpr double kNearby = 0.02;

/// What a method on dual numbers holds for `finish_values`: its `Twin` on plain ones.
struct NoTwin {
  explicit NoTwin(int /*order*/) {}
};
template <bool Needed, class Twin>
using TwinIf = std::conditional_t<Needed, Twin, NoTwin>;

/// `Which` says whether the field is the whole motion or a small perturbation. `IsMidpoint`
/// promises a single stage and none remembered, which needs no sums.
template <class T, class Spin, Part Which, bool IsMidpoint = false>
class Collocation {
  using P = Plain<T>;
  using Vector = State<T, Spin>;
  static constexpr std::size_t kSize = kStateSize<Spin>;

 public:
  /// What a field is told when it is asked for the increment L_i = h b_i f(Y_i).
  struct Stage {
    Collocation& solver;
    const Phase<T, Spin>& start;
    std::size_t index;
    bool first_sweep;
    P weight;  ///< h b_i

    /// Y_i comes in two halves, so that a field can start on the orbit's long chain of dependent
    /// operations and let the work on the spins fill the gaps in it.
    PNSURVEY_FORMULA void orbit(Vector& y) const {
      solver.sums_.template fill<0, kSpins>(*this, solver.memory_.stages, y);
    }
    PNSURVEY_FORMULA void spins(Vector& y) const {
      solver.sums_.template fill<kSpins, kSize>(*this, solver.memory_.stages, y);
    }

    /// Stores a by-product. A lane that has converged sweeps on with its neighbours, but keeps what
    /// it had at that moment.
    template <class Number>
    PNSURVEY_FORMULA void keep(Number& place, const Number& value) const {
      value_of(place) = select(solver.iterating_, value_of(value), value_of(place));
      if constexpr (kIsDual<Number>) {
        place.derivative = select(solver.deviating_, value.derivative, place.derivative);
      }
    }
    PNSURVEY_FORMULA void keep_radius(const P& r) const { keep(solver.memory_.radii[index], r); }

    /// L_i for the system's own field, not seen through any flow. `u` keeps 1/r between sweeps.
    PNSURVEY_FORMULA Vector direct_field(const System<P, Spin>& system, Vector& y, T& u) const {
      orbit(y);
      const T qq = products(orbit_of(y)).qq;
      const NearbyInverseRadius<T> near(qq, u);
      const Mask<T> close = abs(value_of(near.miss)) < kNearby;
      if (first_sweep) {
        u = inverse_radius(qq);
      } else if (all(close)) [[likely]] {
        u = near.value;
      } else {
        u = select(close, near.value, inverse_radius(qq));
      }
      keep_radius(value_of(qq) * value_of(u));
      spins(y);
      return system.template field<Which>(y, u, weight);
    }
  };

  /// A step's first sweep builds on the last `remembered` stages of the step before.
  PNSURVEY_COLD Collocation(std::size_t stages, std::size_t remembered)
      : tableau_(stages, remembered), sums_(tableau_) {}

  [[nodiscard]] const GaussTableau<Scalar<T>>& tableau() const { return tableau_; }
  /// The increment L_i.
  [[nodiscard]] Vector& stage(std::size_t i) { return memory_.stages[i]; }
  [[nodiscard]] const Vector& stage(std::size_t i) const { return memory_.stages[i]; }
  [[nodiscard]] StageMemory<T, Spin>& memory() { return memory_; }

  /// Takes one step of `phase` in the active lanes; the others, and those that fail, get garbage.
  template <class Field>
  PNSURVEY_FORMULA StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                       const StepRequest<P>& request, Field&& field) {
    const StepOutcome<P> outcome = solve(system, phase, request, field);
    phase.add(increment_);
    return outcome;
  }

  /// Likewise, but leaves it to the caller to add the increment. In the lanes that are `foretold`,
  /// the stages hold a good guess.
  template <class Field>
  PNSURVEY_FORMULA StepOutcome<P> solve(const System<P, Spin>& system, const Phase<T, Spin>& start,
                                        const StepRequest<P>& request, Field&& field,
                                        const Mask<P>& foretold = Mask<P>(false)) {
    Convergence<P, Spin> convergence = begin(system, start, request, 0, foretold);
    sweep(start, request.h, convergence, field);
    return convergence.outcome();
  }

  /// Prepares a step that takes about the time request.h. Lanes that are not active keep their
  /// stages.
  PNSURVEY_FORMULA Convergence<P, Spin> begin(const System<P, Spin>& system,
                                              const Phase<T, Spin>& start,
                                              const StepRequest<P>& request,
                                              const P& deviation_error = 0,
                                              const Mask<P>& foretold = Mask<P>(false)) {
    const Convergence<P, Spin> convergence(system, values_of(start.z), request,
                                           tableau_.weights[tableau_.stages / 2]);
    prepare_first_sweep(request, foretold);
    deviating_ = request.active;
    if constexpr (kIsDual<T>) {
      most_deviation_sweeps_ = request.deviation_sweeps;
      deviation_target_ =
          deviation_error * deviation_error * convergence.norm()(derivatives_of(start.z));
    }
    return convergence;
  }

  /// Seeks the stages of a step of `length` in the field's own variable, until they have converged.
  /// With a `deviation_error` it ends once the deviation has, and `finish_values` does the rest.
  template <class Field>
  PNSURVEY_FORMULA void sweep(const Phase<T, Spin>& start, const P& length,
                              Convergence<P, Spin>& convergence, Field&& field) {
    bool first = convergence.outcome().batch_sweeps == 0;
    for (bool goes_on = true; goes_on; first = false) {
      iterating_ = convergence.iterating();
      if (!first) sums_.weights.choose_collocation();
      const bool all_iterate = all(kIsDual<T> ? deviating_ : iterating_);
      // Each new increment is used at once (Gauss-Seidel). The tableau is nearly lower triangular,
      // so that contracts several times faster than updating all stages together.
      for (std::size_t i = 0; i < stage_count(); ++i) {
        const Stage stage{*this, start, i, first, length * tableau_.weights[i]};
        const Vector fresh = field(stage);
        Vector& kept = memory_.stages[i];
        if (all_iterate) {
          for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA { kept[k] = fresh[k]; });
        } else {
          for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA { stage.keep(kept[k], fresh[k]); });
        }
      }
      goes_on = kIsLight ? judge_sweep(convergence) : end_sweep(convergence);
    }
  }

  /// Lends the values to a solver without a deviation, whose sweeps cost less than half as much,
  /// while `sweep_plain(start)` runs. Their bits are the same either way.
  template <class Sweep>
  void finish_values(Collocation<P, Spin, Which>& plain, const Phase<T, Spin>& start,
                     const Sweep& sweep_plain) {
    for (std::size_t i = 0; i < tableau_.stages; ++i) {
      copy_values(plain.stage(i), stage(i));
      plain.memory().radii[i] = memory_.radii[i];
    }
    sweep_plain(start.values());
    for (std::size_t i = 0; i < tableau_.stages; ++i) {
      copy_values(stage(i), plain.stage(i));
      memory_.radii[i] = plain.memory().radii[i];
    }
    copy_values(increment_, plain.increment());
  }

  /// The sum of the stages that the sweeps found.
  [[nodiscard]] const Vector& increment() const { return increment_; }

  /// Y_i holds half of L_i. In a first sweep it held no L_i yet, and this is the one whose half
  /// Adams' corrector would replace by half of `fresh`. Lanes without a step before get `fresh`.
  [[nodiscard]] PNSURVEY_FORMULA OrbitPair<T> assumed(std::size_t i, const OrbitPair<T>& fresh,
                                                      const Mask<P>& continues) const {
    Vec3<T> q = opposite(fresh.q);
    Vec3<T> p = opposite(fresh.p);
    for (std::size_t j = 0; j < tableau_.stages; ++j) {
      const P share = tableau_.foreseen[i][j];
      q = add_scaled(q, share, vec3_at(memory_.stages[j], kPosition));
      p = add_scaled(p, share, vec3_at(memory_.stages[j], kMomentum));
    }
    const P weight = select(continues, P(2 * tableau_.correcting[i]), P(0));
    return {add_scaled(fresh.q, weight, q), add_scaled(fresh.p, weight, p)};
  }

  /// For stages that another solver has put into the memory.
  PNSURVEY_HOT void sum_stages() { increment_ = stage_sum(); }

  /// Those components of Y_i from these stages. The field saw them one sweep earlier.
  template <std::size_t First, std::size_t Count>
  [[nodiscard]] PNSURVEY_FORMULA std::array<T, Count> solved(const Phase<T, Spin>& start,
                                                             std::size_t i) const {
    std::array<T, Count> y;
    const auto each = [](auto&& action) PNSURVEY_LAMBDA { for_each_index<Count>(action); };
    each([&](auto k) PNSURVEY_LAMBDA { y[k] = start.carry[First + k]; });
    for (std::size_t j = 0; j < tableau_.stages; ++j) {
      each([&](auto k)
               PNSURVEY_LAMBDA { y[k] += tableau_.mu[i][j] * memory_.stages[j][First + k]; });
    }
    each([&](auto k) PNSURVEY_LAMBDA { y[k] += start.z[First + k]; });
    return y;
  }
  [[nodiscard]] PNSURVEY_FORMULA Vec3<T> solved_position(const Phase<T, Spin>& start,
                                                         std::size_t i) const {
    return vec3_at(solved<kPosition, 3>(start, i), 0);
  }

  /// Moves the remembered stages into a frame that is a Kepler flow further on. The flow is
  /// symplectic, so its Jacobian follows from `pull_back`, the transposed one of the flow back.
  template <class PullBack>
  PNSURVEY_FORMULA void change_frame(const Mask<T>& lanes, const PullBack& pull_back) {
    for (std::size_t i = tableau_.stages - tableau_.remembered; i < tableau_.stages; ++i) {
      Vector& stage = memory_.stages[i];
      const OrbitPair<T> increment = orbit_of(stage);
      const OrbitPair<T> gradient = pull_back(OrbitPair<T>{opposite(increment.p), increment.q});
      std::array<T, kSpins> moved;
      put_orbit<T>(moved, {gradient.p, opposite(gradient.q)});
      for_each_index<kSpins>([&](auto k)
                                 PNSURVEY_LAMBDA { stage[k] = select(lanes, moved[k], stage[k]); });
    }
  }

  /// Takes what another solver remembers, in the given lanes.
  void take(const Mask<T>& lanes, const Collocation& other) {
    blend<P>(memory_, lanes, other.memory_);
  }

  /// Follows a rescaling of the deviation.
  void scale_deviation(const P& factor) {
    for (Vector& stage : memory_.stages) {
      for (T& x : stage) x.derivative = x.derivative * factor;
    }
  }

 private:
  /// Whether a sweep may be so short that a call to judge it would count.
  static constexpr bool kIsLight = IsMidpoint || (Which == Part::kPerturbation && !kIsDual<T>);

  [[nodiscard]] std::size_t stage_count() const { return IsMidpoint ? 1 : tableau_.stages; }

  PNSURVEY_FORMULA void prepare_first_sweep(const StepRequest<P>& request,
                                            const Mask<P>& foretold) {
    sums_.weights.choose_predictor(request.active, request.continues, foretold);
    // What another run left behind may be NaN, which a weight of zero would not hide.
    const Mask<T> afresh = request.active && !request.continues && !foretold;
    if (!sums_.weights.is_starting() && any(afresh)) forget(afresh);
  }

  PNSURVEY_OUTLINE void forget(const Mask<T>& lanes) {
    for (std::size_t i = 0; i < tableau_.stages; ++i) {
      for (T& x : memory_.stages[i]) x = select(lanes, T(0), x);
    }
  }

  [[nodiscard]] PNSURVEY_FORMULA Vector stage_sum() const {
    Vector sum;
    for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA { sum[k] = memory_.stages[0][k]; });
    for (std::size_t j = 1; j < stage_count(); ++j) {
      for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA { sum[k] += memory_.stages[j][k]; });
    }
    return sum;
  }

  /// True if another sweep is needed.
  PNSURVEY_HOT bool end_sweep(Convergence<P, Spin>& convergence) {
    return judge_sweep(convergence);
  }
  PNSURVEY_FORMULA bool judge_sweep(Convergence<P, Spin>& convergence) {
    const Vector sum = stage_sum();
    convergence.record(values_of(sum));
    if constexpr (kIsDual<T>) {
      convergence.count_deviation_sweep(deviating_);
      deviating_ = deviating_ && convergence.iterating();
      if (convergence.outcome().batch_sweeps > 1) {
        State<P, Spin> change;
        for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA {
          change[k] = sum[k].derivative - increment_[k].derivative;
        });
        deviating_ = deviating_ && !(convergence.next_after(change) < deviation_target_) &&
                     convergence.outcome().deviation_sweeps < most_deviation_sweeps_;
      }
    }
    for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA { increment_[k] = sum[k]; });
    return convergence.goes_on() && (!kIsDual<T> || any(deviating_));
  }

  StageMemory<T, Spin> memory_{};
  Vector increment_{};
  P deviation_target_ = 0;  // squared
  P most_deviation_sweeps_ = 0;
  Mask<T> iterating_ = Mask<T>(false);
  Mask<T> deviating_ = Mask<T>(false);  // the lanes whose deviation is still sought
  GaussTableau<Scalar<T>> tableau_;
  StageSums<T, Spin, Which, IsMidpoint> sums_;
};

}  // namespace pnsurvey
