// The rules that tie a formula's names to [parameters] and the table.
#pragma once

#include "survey/settings.hpp"

namespace pnsurvey {

/// The keys of a survey with this formula. Throws if it uses the name of a key or a section.
SurveyKeys keys_with_parameters(const Formula& formula);

/// Throws if a name of the formula has no value, or a value no use. `settings.given` includes a
/// table's columns.
void check_parameters(const Settings& settings);

}  // namespace pnsurvey
