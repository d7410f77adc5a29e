// Reference solutions in extended precision, and a run's distance from one.
#pragma once

#include <functional>
#include <span>

#include "kernel/run.hpp"

namespace pnsurvey {

/// Solves `spec` with steps of its own choice. The result has `reference_error` and its history,
/// and is pending if `cancelled` came true.
RunResult solve_reference(const KernelSettings& survey_settings, RunSpec spec,
                          const std::function<bool()>& cancelled);

/// Fills a run's global error from the reference's final state and sampled states.
void measure_global_error(RunResult& run, std::span<const double> final_state,
                          std::span<const double> state_history);

}  // namespace pnsurvey
