// Recognises a formula that is a polynomial in 1/r, P·P and (N·P)².
#pragma once

#include "pnsurvey/model/model.hpp"
#include "pnsurvey/model/symbols.hpp"

namespace pnsurvey {

/// Its parts, of which the first has no momenta. Empty for any other formula.
std::vector<MomentumPowers> as_polynomial(const Symbol& energy, const Symbols& symbols);

/// See Model::extra_in_r_and_p2. Null if it depends on anything else.
std::shared_ptr<const formula::Program> as_function_of_r_and_p2(const Symbol& energy);

}  // namespace pnsurvey
