// The method and the first step of a run that is given none.
#pragma once

#include "kernel/run.hpp"

namespace pnsurvey {

/// One of kAutomaticMethods.
Method choose_method(const KernelSettings& settings, const RunSpec& spec);

/// The longest step that is likely to meet the tolerance, surely resolves the perturbation, and is
/// not so long that the iteration slows it. NaN for a start that has no energy.
double choose_step(const KernelSettings& settings, Method method, const RunSpec& spec,
                   double energy_tolerance);

/// What a run's cost goes by: its end time or, if radiation merges it before, about the time of as
/// many starting periods as it has left.
double paced_duration(TermSet terms, const RunSpec& spec);

}  // namespace pnsurvey
