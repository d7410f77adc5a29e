// Recognises a formula that is a polynomial in 1/r, P·P and (N·P)².
#pragma once

#include "pnsurvey/model/model.hpp"
#include "pnsurvey/model/symbols.hpp"

namespace pnsurvey {

/// Its parts, of which the first has no momenta. Empty for any other formula.
std::vector<MomentumPowers> as_polynomial(const Symbol& energy, const Symbols& symbols);

}  // namespace pnsurvey
