// The part of H that is a function of `Projections`, outside the methods' innermost loops.
#pragma once

#include "pnsurvey/model/eob/hamiltonian.hpp"
#include "pnsurvey/model/model.hpp"
#include "pnsurvey/model/terms.hpp"

namespace pnsurvey {

template <class P>
class GeneralPart {
 public:
  explicit GeneralPart(const Model& model, bool with_extra = true)
      : terms_(model.terms),
        eob_(model.is_eob),
        extra_(with_extra ? model.extra : nullptr),
        any_(terms_.any() || eob_ || extra_),
        is_all_((eob_ || extra_) && !OptionalTerms<AllTerms<P>>(model.terms).any()) {}

  void set(std::size_t lane, const Binary& binary) {
    terms_.set(lane, binary);
    if (eob_) eob_.set(lane, Symbols::values(binary));
    if (extra_) extra_.set(lane, Symbols::values(binary));
  }

  [[nodiscard]] PNSURVEY_FORMULA bool any() const { return __builtin_expect(any_, 0); }
  /// Whether the perturbation has no other part.
  [[nodiscard]] PNSURVEY_FORMULA bool is_all() const { return __builtin_expect(is_all_, 0); }

  /// At z, where u is 1/r.
  template <class T>
  PNSURVEY_HOT Slope<T> slope(const Cartesian<T>& z, const T& u) const {
    const Projections<T> at = projections(z, u);
    ProjectionSum<T> sum = eob_     ? sum_of(eob_, at)
                           : extra_ ? sum_of(extra_, at)
                                    : ProjectionSum<T>{};
    if (terms_.any() || (eob_ && extra_)) sum = with_the_rest(sum, at);
    return slope_from(sum, z, u);
  }

 private:
  template <class T>
  PNSURVEY_OUTLINE ProjectionSum<T> with_the_rest(ProjectionSum<T> sum, Projections<T> at) const {
    terms_.add_to(sum, at);
    if (!eob_ || !extra_) return sum;
    const auto [energy, partial] = sum_of(extra_, at);
    auto both = as_list(partial);
    for (std::size_t k = 0; k < kProjections; ++k) both[k] += as_list(sum.partial)[k];
    return {sum.energy + energy, as_projections(both)};
  }

  OptionalTerms<GeneralTerms<P>> terms_;
  formula::BuiltInRoutine<P, eob::HamiltonianSource> eob_;
  formula::Routine<P> extra_;
  bool any_, is_all_;
};

}  // namespace pnsurvey
