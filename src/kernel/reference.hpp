// Reference solutions in extended precision, and a run's distance from one.
#pragma once

#include <span>

#include "kernel/run.hpp"

namespace pnsurvey {

/// Solves the source's runs one by one, with steps of its own choice. Each result has
/// `reference_error` and its history.
void solve_references(const KernelSettings& survey_settings, RunSource& source);

/// Fills a run's global error from the reference's final state and sampled states.
void measure_global_error(RunResult& run, std::span<const double> final_state,
                          std::span<const double> state_history);

}  // namespace pnsurvey
