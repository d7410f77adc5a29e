// A formula that is a polynomial in 1/r, P·P and (N·P)², as tides are. It joins the terms of the
// methods' innermost loops, at a tenth of the cost of a general one. Any other function of r and
// P·P is interpreted there, at half of that cost.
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
  PNSURVEY_COLD explicit InversePowers(const Model& model) {
    if (model.is_eob) return;
    any_ = model.extra_in_powers || model.extra_in_r_and_p2;
    if (!model.extra_in_powers) {
      routine_ = formula::Routine<P>(model.extra_in_r_and_p2);
      return;
    }
    const auto add = [&](const MomentumPowers& part) {
      rows_.push_back({{}, part.in_powers->output_count() - 1, part});
    };
    add({0, 0, model.extra_in_powers});
    for (const MomentumPowers& part : model.extra_with_momenta) add(part);
  }

  explicit operator bool() const { return __builtin_expect(any_, 0); }

  void set(std::size_t lane, const Binary& binary) {
    if (routine_) routine_.set(lane, Symbols::values(binary));
    for (Row& row : rows_) {
      const std::vector<long double> values =
          row.part.in_powers->constant_outputs(Symbols::values(binary));
      for (std::size_t k = 0; k <= row.degree; ++k) set_lane(row.factors[k], lane, values[k]);
    }
  }

  template <class T>
  PNSURVEY_FORMULA void add_to(TermSum<T>& sum, const Invariants<T>& at) const {
    if (routine_) [[unlikely]] {
      const auto [energy, by_p2, by_u] = interpret(at.p2, at.u);
      sum.energy += energy;
      sum.partial.p2 += by_p2;
      sum.partial.u += by_u;
    }
    for (const Row& row : rows_) {
      T value = row.factors[row.degree];
      T by_u = 0;
      T by_p2 = 0;
      T by_w2 = 0;
      for (std::size_t k = row.degree; k-- > 0;) {
        by_u = by_u * at.u + value;
        value = value * at.u + row.factors[k];
      }
      for (int k = 0; k < row.part.p2; ++k) {
        by_p2 = by_p2 * at.p2 + value;
        by_u = by_u * at.p2;
        value = value * at.p2;
      }
      for (int k = 0; k < row.part.w2; ++k) {
        by_w2 = by_w2 * at.w2 + value;
        by_p2 = by_p2 * at.w2;
        by_u = by_u * at.w2;
        value = value * at.w2;
      }
      sum.energy += value;
      sum.partial.u += by_u;
      sum.partial.p2 += by_p2;
      sum.partial.w2 += by_w2;
    }
  }

 private:
  struct Row {
    std::array<P, kHighestInversePower + 1> factors;
    std::size_t degree;
    MomentumPowers part;
  };

  template <class T>
  PNSURVEY_HOT std::array<T, 3> interpret(T p2, T u) const {
    return routine_.template run<3>(std::array{p2, p2, u});
  }

  formula::Routine<P> routine_;
  std::vector<Row> rows_;
  bool any_ = false;
};

}  // namespace pnsurvey
