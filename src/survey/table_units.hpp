// Finds the physical units that a table declares round its header.
#pragma once

#include <string>
#include <vector>

#include "survey/table_header.hpp"

namespace pnsurvey {

/// Throws if a row of units gives a physical one to a column that is used. A sentence may be about
/// the table's source instead, so what a sentence says is returned as a warning.
std::vector<std::string> check_units(const TableHeader& header, const SurveyKeys& keys,
                                     const std::string& file_name);

}  // namespace pnsurvey
