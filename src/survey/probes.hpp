// A few cells that stand for a grid of any size.
#pragma once

#include "survey/survey.hpp"

namespace pnsurvey {

struct Probe {
  Point point;
  std::uint64_t table_line = 0;
};

/// The corners of the grid of starts and a seeded sample of its inside: every start of a small
/// grid, and about a thousand of a large one. Each axis and column takes both its extremes.
std::vector<Probe> probe_starts(const Survey& survey);

}  // namespace pnsurvey
