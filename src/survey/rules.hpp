// The rules that involve more than one key.
#pragma once

#include <set>

#include "survey/settings.hpp"

namespace pnsurvey {

/// Throws if keys are missing or contradict each other. `given` includes a table's columns, with no
/// values. Returns the keys of the alternatives not taken, which get no defaults.
std::set<KeyId> check_rules(const std::map<KeyId, Setting>& given, const std::string& file_name);

}  // namespace pnsurvey
