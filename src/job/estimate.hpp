// Estimates a survey's cost by timing the first steps of a sample of its runs.
#pragma once

#include "kernel/run.hpp"
#include "survey/survey.hpp"

namespace pnsurvey {

struct CostEstimate {
  double run_seconds = 0;
  double reference_seconds = 0;
  std::uint64_t sampled = 0;
  std::uint64_t failed_early = 0;  ///< of those sampled: invalid, or not converged
};

/// `table_rows` is any spread of the table's rows.
CostEstimate estimate_cost(const Survey& survey, const Kernel& kernel,
                           const std::vector<std::vector<double>>& table_rows);

}  // namespace pnsurvey
