// Warnings about values that are allowed, but are unlikely to be what was meant.
#pragma once

#include "survey/survey.hpp"

namespace pnsurvey {

/// `settings` are the survey's own, and say where each key was given.
std::vector<std::string> advise(const Survey& survey, const Settings& settings);

}  // namespace pnsurvey
