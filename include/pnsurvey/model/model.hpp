// Which equations of motion a binary obeys.
#pragma once

#include <memory>
#include <vector>

#include "pnsurvey/model/binary.hpp"

namespace pnsurvey {

namespace formula {
class Program;
}

/// (P·P)^p2 (N·P)^(2 w2), times a polynomial in 1/r with these coefficients.
struct MomentumPowers {
  int p2, w2;
  std::shared_ptr<const formula::Program> in_powers;
};

struct Model {
  /// Of the ADM model. The effective-one-body model has none but, perhaps, its own radiation.
  TermSet terms;
  bool is_eob = false;
  /// Added to H: a listing from `list_with_gradient`.
  std::shared_ptr<const formula::Program> extra;
  /// If that is a polynomial in 1/r: its coefficients, from the constant term up.
  std::shared_ptr<const formula::Program> extra_in_powers;
  /// Those are only its part without momenta, if it has these besides.
  std::vector<MomentumPowers> extra_with_momenta;
  /// If it is any other function of r and P·P alone: that, and its derivatives by P·P and by 1/r.
  std::shared_ptr<const formula::Program> extra_in_r_and_p2;

  Model() = default;
  Model(TermSet adm_terms) : terms(adm_terms) {}
  Model(std::initializer_list<Term> adm_terms) : terms(adm_terms) {}

  /// It needs Precession::kPhysical.
  static Model eob(bool radiation = false) {
    Model model;
    model.is_eob = true;
    if (radiation) model.terms.insert(Term::kRadiation);
    return model;
  }

  [[nodiscard]] bool radiates() const { return terms.contains(Term::kRadiation); }
  /// Whether H is a sum of the ADM model's terms, and so a polynomial.
  [[nodiscard]] bool is_series() const { return !is_eob && !extra; }
};

}  // namespace pnsurvey
