// A whole job: from the survey file to a complete results file.
#pragma once

#include "job/observer.hpp"
#include "job/options.hpp"
#include "parallel/world.hpp"

namespace pnsurvey {

/// Collective. An Error is thrown on every rank, any other exception on one alone.
void run_survey(const World& world, const RunOptions& options, JobObserver& observer);

}  // namespace pnsurvey
