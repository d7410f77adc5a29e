// What a user must hear about a survey's runs beyond their statuses.
#pragma once

#include "parallel/world.hpp"
#include "survey/survey.hpp"

namespace pnsurvey {

/// Collective. The ranks read the complete file, so it does not matter which job made a run.
void give_closing_warnings(const World& world, const std::filesystem::path& results,
                           const Survey& survey);

}  // namespace pnsurvey
