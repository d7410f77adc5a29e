// Tells whether a formula is a polynomial in 1/r.
#pragma once

#include "pnsurvey/model/symbols.hpp"

namespace pnsurvey {

/// Its coefficients from the constant term up, or none if it is no such polynomial. A product of
/// two sums does not count, since multiplying it out could lose digits.
std::vector<Symbol> coefficients_of_inverse_radius(const Symbol& energy, const Symbols& symbols);

}  // namespace pnsurvey
