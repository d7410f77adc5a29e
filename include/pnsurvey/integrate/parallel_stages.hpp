// The stage equations of one orbit, with a stage in each lane of the vectors. All stages of a sweep
// are found at once, which takes more sweeps than finding them in turn, but far less time.
#pragma once

#include "pnsurvey/integrate/collocation.hpp"
#include "pnsurvey/integrate/response.hpp"

namespace pnsurvey {

inline constexpr std::size_t kParallelStages = 8;

/// One lane of x, in every lane.
template <class T>
PNSURVEY_INLINE T from_lane(const T& x, std::size_t lane) {
  if constexpr (kIsDual<T>) {
    return {from_lane(x.value, lane), from_lane(x.derivative, lane)};
  } else {
    return number_at<Scalar<T>>(x, lane);
  }
}

/// Every sum over the stages has one order, so the width of the vectors changes no bit.
template <class T, class Spin>
class ParallelStages {
  using P = Plain<T>;
  static constexpr std::size_t kWidth = kLaneCount<P>;
  static constexpr std::size_t kVectors = kParallelStages / kWidth;
  static constexpr std::size_t kSize = kStateSize<Spin>;
  /// The first N components, at every stage.
  template <std::size_t N>
  using Stages = std::array<std::array<T, N>, kVectors>;

 public:
  /// What Collocation::Stage tells a field, for a vector of stages.
  struct Stage {
    const Phase<T, Spin>& start;
    const State<T, Spin>& offset;
    std::size_t index;
    bool first_sweep;
    P weight;
    P& radius;

    PNSURVEY_FORMULA void orbit(State<T, Spin>& y) const {
      for_each_index<kSize>(
          [&](auto k) PNSURVEY_LAMBDA { y[k] = start.z[k] + (offset[k] + start.carry[k]); });
    }
    PNSURVEY_FORMULA void spins(State<T, Spin>& /*y*/) const {}
    PNSURVEY_FORMULA void keep(P& place, const P& value) const { place = value; }
    PNSURVEY_FORMULA void keep_radius(const P& r) const { radius = r; }
  };

  /// Stages beyond the tableau's have no weight, and stay at the step's start.
  PNSURVEY_COLD explicit ParallelStages(const GaussTableau<Scalar<P>>& tableau)
      : stages_(tableau.stages), largest_weight_(tableau.weights[stages_ / 2]) {
    const std::vector<long double> nodes(tableau.nodes.begin(), tableau.nodes.begin() + stages_);
    for (std::size_t i = 0; i < std::min(stages_, kParallelStages); ++i) {
      put_number(weights_, i, tableau.weights[i]);
      for (std::size_t j = 0; j < std::min(stages_, kParallelStages); ++j) {
        put_number(mu_[j], i, tableau.mu[i][j]);
        put_number(onwards_[j], i,
                   static_cast<Scalar<P>>(lagrange_basis(nodes, j, 1 + nodes[i],
                                                         tableau.weights[i] / tableau.weights[j])));
      }
    }
  }

  /// Solves the step of the orbit in one lane of `phase` and `memory`, and adds it to the outcome.
  /// `field(stage, y, u)` gives the increments, and the state and 1/r at which it took them.
  template <class Field>
  PNSURVEY_FORMULA void solve(const System<P, Spin>& system, const Phase<T, Spin>& phase,
                              const StepRequest<P>& request, const P& length, std::size_t lane,
                              StageMemory<T, Spin>& memory, StepOutcome<P>& outcome,
                              const Field& field) {
    begin(phase, get_lane(request.continues, lane), lane, memory);
    // The last stage is nearly the step's end, and decides for all.
    const std::size_t last = stages_ - 1;
    P is_last = 0;
    set_lane(is_last, last % kWidth, 1);
    Convergence<P, Spin> convergence(system, values_of(start_.z),
                                     {.h = from_lane(request.h, lane),
                                      .active = is_last > 0,
                                      .slack = request.slack,
                                      .state_error = from_lane(request.state_error, lane)},
                                     largest_weight_);
    for (int sweep = 0; convergence.goes_on(); ++sweep) {
      Stages<kSpins> changes;
      for (std::size_t v = 0; v < kVectors; ++v) {
        const Stage stage{
            start_, offsets_[v], v, sweep == 0, from_lane(length, lane) * weights_[v], radii_[v]};
        State<T, Spin> y;
        T u;
        const State<T, Spin> fresh = field(stage, y, u);
        if (sweep < kSweepsToSettle) {
          responses_[v] = {orbit_of(values_of(y)), orbit_of(values_of(fresh)), value_of(u)};
        }
        for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA {
          if constexpr (k < kSpins) changes[v][k] = fresh[k] - increments_[v][k];
          increments_[v][k] = fresh[k];
        });
      }
      anticipate(changes, !system.has_forces());
      offsets_ = times<kSize>(mu_, increments_);
      convergence.record(values_of(offsets_[last / kWidth]));
    }
    finish(convergence.outcome(), lane, memory, outcome);
  }

 private:
  using Matrix = std::array<std::array<P, kVectors>, kParallelStages>;  // by columns

  /// After these the responses are near enough to their final values.
  static constexpr int kSweepsToSettle = 4;
  /// One is a tenth quicker in a strong field, but leaves the energy a drift several times greater.
  static constexpr int kNewtonianPasses = 2;

  template <std::size_t N>
  PNSURVEY_FORMULA static Stages<N> times(const Matrix& matrix, const Stages<N>& x) {
    Stages<N> product;
    for (std::size_t v = 0; v < kVectors; ++v) {
      std::array<T, N> sum;
      for_each_index<N>([&](auto k) PNSURVEY_LAMBDA { sum[k] = 0; });
      for (std::size_t j = 0; j < kParallelStages; ++j) {
        for_each_index<N>([&](auto k) PNSURVEY_LAMBDA {
          sum[k] += matrix[j][v] * from_lane(x[j / kWidth][k], j % kWidth);
        });
      }
      for_each_index<N>([&](auto k) PNSURVEY_LAMBDA { product[v][k] = sum[k]; });
    }
    return product;
  }

  /// Adds what the next sweeps would make of these changes, were the force Newtonian.
  PNSURVEY_FORMULA void anticipate(Stages<kSpins>& changes, bool hamiltonian) {
    for (int pass = 0; pass < kNewtonianPasses; ++pass) {
      const Stages<kSpins> shifts = times<kSpins>(mu_, changes);
      for (std::size_t v = 0; v < kVectors; ++v) {
        put_orbit(changes[v], responses_[v].to_shift(orbit_of(shifts[v]), hamiltonian));
        for_each_index<kSpins>([&](auto k) PNSURVEY_LAMBDA { increments_[v][k] += changes[v][k]; });
      }
    }
  }

  PNSURVEY_OUTLINE void begin(const Phase<T, Spin>& phase, bool continues, std::size_t lane,
                              const StageMemory<T, Spin>& memory) {
    for (std::size_t k = 0; k < kRecordSize<P, Phase<T, Spin>>; ++k) {
      put_number(start_, k, P(number_at<Scalar<P>>(phase, k * kWidth + lane)));
    }
    increments_ = offsets_ = {};
    if (!continues) return;
    for (std::size_t j = 0; j < stages_; ++j) {
      for (std::size_t v = 0; v < kVectors; ++v) {
        for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA {
          increments_[v][k] += onwards_[j][v] * from_lane(memory.stages[j][k], lane);
        });
      }
    }
    offsets_ = times<kSize>(mu_, increments_);
  }

  PNSURVEY_OUTLINE void finish(const StepOutcome<P>& found, std::size_t lane,
                               StageMemory<T, Spin>& memory, StepOutcome<P>& outcome) const {
    for (std::size_t j = 0; j < stages_; ++j) {
      for (std::size_t k = 0; k < sizeof(State<T, Spin>) / sizeof(P); ++k) {
        put_lane<P>(memory.stages[j], k, lane,
                    number_at<Scalar<P>>(increments_[j / kWidth], k * kWidth + j % kWidth));
      }
      put_lane<P>(memory.radii, j, lane, number_at<Scalar<P>>(radii_, j));
    }
    P is_this = 0;
    set_lane(is_this, lane, 1);
    outcome.converged = outcome.converged || (is_this > 0 && Mask<P>(any(found.converged)));
    outcome.add_sweeps({found.converged, is_this * found.batch_sweeps, found.batch_sweeps});
  }

  std::size_t stages_;
  Scalar<P> largest_weight_;
  std::array<P, kVectors> weights_{}, radii_{};
  Matrix mu_{};
  Matrix onwards_{};  // to the next step's increments, along the polynomial of this one
  Phase<T, Spin> start_;
  Stages<kSize> increments_{}, offsets_{};
  std::array<NewtonianResponse<P, true>, kVectors> responses_{};
};

}  // namespace pnsurvey
