// Reads `extra_hamiltonian`. The result is a list of arithmetic operations, which can run nothing.
#pragma once

#include <memory>

#include "pnsurvey/model/model.hpp"
#include "text/formula_text.hpp"

namespace pnsurvey {

struct Formula {
  static constexpr int kDeepestNesting = 32;
  /// Of powers of powers too. The work on a quotient grows with it.
  static constexpr double kHighestDegree = 1000;

  FormulaText source;
  /// The first use of each name that is not built in, in the order of Binary::parameters.
  std::vector<Token> parameters;
  /// Without white space, and with one spelling for each number.
  std::string plain_text;
  std::shared_ptr<const formula::Program> program;
  /// See Model::extra_in_powers.
  std::shared_ptr<const formula::Program> in_powers;
  std::vector<MomentumPowers> with_momenta;
  std::shared_ptr<const formula::Program> in_r_and_p2;
};

/// Throws an InputError with the place and a hint.
Formula parse_formula(FormulaText source);

/// The variables, constants and functions.
const std::vector<std::string_view>& built_in_names();

}  // namespace pnsurvey
