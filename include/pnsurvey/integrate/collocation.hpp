// The stage equations of a Gauss method, for any vector field.
#pragma once

#include "pnsurvey/integrate/convergence.hpp"
#include "pnsurvey/integrate/gauss_tableau.hpp"

namespace pnsurvey {

/// Whether the iteration starts from zero or from the increments that the solver holds.
enum class Start { kFromZero, kFromStages };

template <class T, class Spin>
class Collocation {
  using P = Plain<T>;
  using Vector = State<T, Spin>;

 public:
  using Stages = std::array<Vector, kMostStages>;

  explicit Collocation(std::size_t stages) : tableau_(stages) {}

  [[nodiscard]] const GaussTableau<Scalar<T>>& tableau() const { return tableau_; }
  /// The increments L_i = h b_i f(Y_i).
  [[nodiscard]] Stages& stages() { return stages_; }

  /// Takes one step of `phase` in the active lanes; the others, and those that fail, get garbage.
  /// `field(i, Y_i, h b_i, first_sweep)` returns L_i.
  ///
  /// A sweep uses each new increment at once (Gauss-Seidel). The tableau is nearly lower
  /// triangular, so that contracts several times faster than updating all stages together.
  template <Start From, class Field>
  PNSURVEY_INLINE StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                      const P& h, const Mask<T>& active, Field&& field) {
    const RelativeNorm<P, Spin> norm(system, values_of(phase.z));
    Convergence<P> convergence(active, norm.of_motion(h));
    Vector increment{};
    if constexpr (From == Start::kFromStages) increment = total();
    for (bool first = true; convergence.goes_on(); first = false) {
      const Mask<T> settled = convergence.outcome().converged;
      for (std::size_t i = 0; i < tableau_.stages; ++i) {
        const std::size_t known = From == Start::kFromZero && first ? i : tableau_.stages;
        const P weight = h * tableau_.weights[i];
        keep(stages_[i], field(i, point(phase, i, known), weight, first), settled);
      }
      State<P, Spin> change = values_of(increment);
      increment = total();
      PNSURVEY_UNROLL
      for (std::size_t k = 0; k < change.size(); ++k) change[k] -= value_of(increment[k]);
      convergence.record(norm(change), norm(values_of(increment)));
    }
    phase.add(increment);
    return convergence.outcome();
  }

  /// sum + Σ row_j L_j over the first `count` stages.
  PNSURVEY_INLINE Vector add_stages(Vector sum, const Scalar<T>* row, std::size_t count) const {
    for (std::size_t j = 0; j < count; ++j) {
      const P factor = row[j];
      PNSURVEY_UNROLL
      for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += factor * stages_[j][k];
    }
    return sum;
  }

  [[nodiscard]] PNSURVEY_INLINE Vector total() const {
    Vector sum = stages_[0];
    for (std::size_t j = 1; j < tableau_.stages; ++j) {
      PNSURVEY_UNROLL
      for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += stages_[j][k];
    }
    return sum;
  }

 private:
  PNSURVEY_INLINE Vector point(const Phase<T, Spin>& phase, std::size_t i,
                               std::size_t known) const {
    Vector y;
    PNSURVEY_UNROLL
    for (std::size_t k = 0; k < y.size(); ++k) y[k] = phase.carry[k];
    y = add_stages(y, tableau_.mu[i].data(), known);
    PNSURVEY_UNROLL
    for (std::size_t k = 0; k < y.size(); ++k) y[k] += phase.z[k];
    return y;
  }

  /// A lane that has converged keeps its bits while its neighbours sweep on.
  PNSURVEY_INLINE static void keep(Vector& stage, const Vector& fresh, const Mask<T>& settled) {
    PNSURVEY_UNROLL
    for (std::size_t k = 0; k < stage.size(); ++k) stage[k] = select(settled, stage[k], fresh[k]);
  }

  Stages stages_{};
  GaussTableau<Scalar<T>> tableau_;
};

}  // namespace pnsurvey
