// A formula that is a polynomial in 1/r, as tides are. It joins the terms of the methods' innermost
// loops, at a tenth of the cost of any other formula.
#pragma once

#include "pnsurvey/model/model.hpp"
#include "pnsurvey/model/symbols.hpp"
#include "pnsurvey/model/terms/invariants.hpp"

namespace pnsurvey {

inline constexpr std::size_t kHighestInversePower = formula::Listing::kMostOutputs - 1;

template <class P>
class InversePowers {
 public:
  /// The effective-one-body model has no such loop.
  explicit InversePowers(const Model& model)
      : program_(model.is_eob ? nullptr : model.extra_in_powers),
        degree_(program_ ? program_->output_count() - 1 : 0) {}

  explicit operator bool() const { return __builtin_expect(degree_ > 0, 0); }

  void set(std::size_t lane, const Binary& binary) {
    if (!program_) return;
    const std::vector<long double> coefficients =
        program_->constant_outputs(Symbols::values(binary));
    for (std::size_t k = 0; k <= degree_; ++k) {
      set_lane(factors_[k].value, lane, coefficients[k]);
      set_lane(factors_[k].by_u, lane, k * coefficients[k]);
    }
  }

  template <class T>
  PNSURVEY_FORMULA void add_to(TermSum<T>& sum, const T& u) const {
    T over_u = factors_[degree_].value;
    T by_u = factors_[degree_].by_u;
    for (std::size_t k = degree_ - 1; k > 0; --k) {
      over_u = over_u * u + factors_[k].value;
      by_u = by_u * u + factors_[k].by_u;
    }
    sum.energy += over_u * u + factors_[0].value;
    sum.partial.u += by_u;
  }

 private:
  struct Factors {
    P value, by_u;
  };

  std::shared_ptr<const formula::Program> program_;
  std::size_t degree_;
  std::array<Factors, kHighestInversePower + 1> factors_{};
};

}  // namespace pnsurvey
