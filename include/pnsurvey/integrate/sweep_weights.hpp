// The weights of the stage sums in the sweep at hand, arranged for summing two stages at once.
#pragma once

#include "pnsurvey/integrate/gauss_tableau.hpp"
#include "pnsurvey/number/scalar.hpp"

namespace pnsurvey {

template <class P>
class SweepWeights {
  using Tableau = GaussTableau<Scalar<P>>;

 public:
  explicit SweepWeights(const Tableau& tableau)
      : stages_(tableau.stages),
        tables_{Table(tableau.mu), Table(tableau.starting), Table(tableau.continuing)} {}

  /// For a first sweep of the `active` lanes. Those whose stages are `foretold` need no predictor.
  PNSURVEY_FORMULA void choose_predictor(const Mask<P>& active, const Mask<P>& continues,
                                         const Mask<P>& foretold) {
    continues_ = continues;
    foretold_ = foretold;
    chosen_ = any(foretold) ? kCollocation : any(continues) ? kContinuing : kStarting;
    is_mixed_ = chosen_ != kStarting && any(active && !(any(foretold) ? foretold : continues));
  }
  /// Whether the sweep starts from nothing.
  [[nodiscard]] PNSURVEY_FORMULA bool is_starting() const { return chosen_ == kStarting; }
  /// For the later ones.
  PNSURVEY_FORMULA void choose_collocation() {
    chosen_ = kCollocation;
    is_mixed_ = false;
  }

  /// For an even i, calls add(j, μ_ij, μ_(i+1)j) with μ_(i+1)i given as zero. An odd number of
  /// stages is made up by one more with weights of zero.
  template <class Add>
  PNSURVEY_FORMULA void for_each_term(std::size_t i, const Add& add) const {
    if (is_mixed_) [[unlikely]] {
      for (std::size_t j = 0; j < stages_; ++j) add(j, mixed(i, j), mixed(i + 1, j));
      return;
    }
    const auto& rows = tables_[chosen_].rows;
    const std::size_t known = chosen_ == kStarting ? i : stages_;
    for (std::size_t j = 0; j < known; j += 2) {
      add(j, rows[i][j], rows[i + 1][j]);
      add(j + 1, rows[i][j + 1], rows[i + 1][j + 1]);
    }
  }

  /// For an odd i, the weight that was left out.
  [[nodiscard]] PNSURVEY_FORMULA P last(std::size_t i) const {
    if (is_mixed_) [[unlikely]]
      return mixed(i, kMostStages);
    return tables_[chosen_].rows[i][kMostStages];
  }

 private:
  enum Choice : std::size_t { kCollocation, kStarting, kContinuing };

  struct Table {
    /// The weight that an odd row leaves out is at its end.
    std::array<std::array<Scalar<P>, kMostStages + 1>, kMostStages> rows{};

    explicit Table(const typename Tableau::Matrix& matrix) {
      for (std::size_t i = 0; i < kMostStages; ++i) {
        std::ranges::copy(matrix[i], rows[i].begin());
        if (i % 2 == 1) std::swap(rows[i][i - 1], rows[i].back());
      }
    }
  };

  [[nodiscard]] PNSURVEY_FORMULA P mixed(std::size_t i, std::size_t j) const {
    const auto of = [&](Choice choice) PNSURVEY_LAMBDA { return P(tables_[choice].rows[i][j]); };
    return select(foretold_, of(kCollocation), select(continues_, of(kContinuing), of(kStarting)));
  }

  std::size_t stages_;
  std::array<Table, 3> tables_;
  Choice chosen_ = kCollocation;
  bool is_mixed_ = false;
  Mask<P> continues_ = Mask<P>(false), foretold_ = Mask<P>(false);
};

}  // namespace pnsurvey
