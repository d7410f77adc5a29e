// Recognises physical units as catalogues spell them.
#pragma once

#include <optional>
#include <string_view>

namespace pnsurvey {

enum class Measure { kLength, kAngle, kSpeed, kAngularMomentum, kMass, kTime };

/// What "AU", "[km/s]" or "R_sun" measures. None for other text, and for what a survey itself
/// uses: radians, pure numbers and powers of the total mass M.
std::optional<Measure> physical_unit(std::string_view text);

/// Whether the text is a physical unit, one of a survey's own, or a mark for having none.
bool is_unit(std::string_view text);

struct Labelled {
  std::string_view name, unit;
};

/// "a [AU]", "tilt1 (deg)", "a/AU" and "mass_1_msun" each end in a physical unit. Other text is
/// all name.
Labelled split_off_unit(std::string_view text);

}  // namespace pnsurvey
