// What single runs will cost, from timing how they begin.
#pragma once

#include <span>

#include "kernel/run.hpp"

namespace pnsurvey {

struct RunCost {
  double seconds = 0;  ///< of a thread's CPU time, during which the run holds one of its lanes
  bool is_lower_bound = false;  ///< time ran out before it had shown its pace
  bool failed_early = false;    ///< invalid, or not converged
};

/// In seconds of CPU time.
struct TimingLimits {
  double least_per_run;
  double most;  ///< for all runs; none is begun after half of it
};

/// The costs of the first of these runs: of all, if there is time.
std::vector<RunCost> time_runs(const Kernel& kernel, KernelSettings settings, Method method,
                               std::span<const RunSpec> specs, TimingLimits limits);

RunCost time_reference(KernelSettings settings, RunSpec spec, double most_seconds);

/// The run's steps if it has a step, or else its orbits. It takes no integration to tell.
double rough_length(const KernelSettings& settings, const RunSpec& spec);

}  // namespace pnsurvey
