// Estimates a survey's cost by timing how a sample of its runs begin.
#pragma once

#include "job/run_timing.hpp"
#include "survey/survey.hpp"

namespace pnsurvey {

/// For one thread.
struct CostEstimate {
  double run_seconds = 0;  ///< an idle lane costs as much as a busy one
  double reference_seconds = 0;
  bool is_lower_bound = false;
  RunCost longest;  ///< of the runs and references that were timed
  std::uint64_t sampled = 0;
  std::uint64_t failed_early = 0;  ///< of those sampled
};

/// `table_rows` is all of a short table, in order, or a fair sample of a long one.
CostEstimate estimate_cost(const Survey& survey, const Kernel& kernel,
                           const std::vector<std::vector<double>>& table_rows);

/// Of the longest run at the grid's corners and in the summary of its table. Only a run that might
/// be worth a warning is timed, briefly; any other is given no cost.
RunCost time_longest_run(const Survey& survey, const Kernel& kernel);

/// A warning, if one run takes so long that the survey can hardly be meant.
std::optional<std::string> excessive_run_warning(const RunCost& cost);

}  // namespace pnsurvey
