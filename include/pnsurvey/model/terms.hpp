// The post-Newtonian terms, listed by the way in which each enters the equations of motion.
#pragma once

#include <tuple>

#include "pnsurvey/model/terms/orbital.hpp"
#include "pnsurvey/model/terms/radiation.hpp"
#include "pnsurvey/model/terms/spin_orbit.hpp"
#include "pnsurvey/model/terms/spin_spin.hpp"
#include "pnsurvey/model/terms/spin_spin_nlo.hpp"

namespace pnsurvey {

/// The functions of `Invariants`. They are compiled into each method's innermost loop.
template <class P>
using AllTerms = std::tuple<OrbitalTerm<P, Term::k1pn, 2, k1pnMonomials>,
                            OrbitalTerm<P, Term::k2pn, 4, k2pnMonomials>,
                            OrbitalTerm<P, Term::k3pn, 6, k3pnMonomials>, SpinOrbitTerm<P>,
                            SpinOrbitNloTerm<P>, SpinSpinTerm<P>>;

/// The functions of `Projections`. They are compiled once, and called only if one is on.
template <class P>
using GeneralTerms = std::tuple<SpinSpinNloTerm<P>>;

/// What is no gradient. A force has `kTerm`, `set` and `add_to(rates, orbit, u)`.
template <class P>
using Forces = std::tuple<RadiationReaction<P>>;

/// One of those lists, with its members switched on or off.
template <class List>
class OptionalTerms {
 public:
  explicit OptionalTerms(TermSet terms) : enabled_(terms) {
    for_each_enabled(*this, [&](const auto& /*term*/) { any_ = true; });
  }

  void set(std::size_t lane, const Binary& binary) {
    for_each_enabled(*this, [&](auto& term) { term.set(lane, binary); });
  }

  [[nodiscard]] PNSURVEY_FORMULA bool any() const { return __builtin_expect(any_, 0); }

  template <class Sum, class... At>
  PNSURVEY_FORMULA void add_to(Sum& sum, const At&... at) const {
    for_each_index<std::tuple_size_v<List>>([&](auto k) PNSURVEY_LAMBDA {
      const auto& term = std::get<k>(terms_);
      // The paper's terms run even when they are off, with coefficients of zero: a branch round
      // each would cost the usual case more than it saves the rare one.
      if (kPaperTerms.contains(term.kTerm) || __builtin_expect(enabled_.contains(term.kTerm), 0)) {
        term.add_to(sum, at...);
      }
    });
  }

 private:
  template <class Action>
  static void for_each_enabled(OptionalTerms& self, const Action& action) {
    std::apply(
        [&](auto&... term) { ((self.enabled_.contains(term.kTerm) ? action(term) : void()), ...); },
        self.terms_);
  }

  List terms_;
  TermSet enabled_;
  bool any_ = false;
};

}  // namespace pnsurvey
