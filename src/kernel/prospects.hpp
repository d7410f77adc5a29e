// What lies ahead of a run, as far as its start or its present state tells.
#pragma once

#include "kernel/lane_vector.hpp"

namespace pnsurvey {

/// Whether the variables hold its spins, and steps of that length ever reach its end.
bool can_start(const KernelSettings& settings, Method method, const RunSpec& spec, double step);

/// The MEGNO at which it may stop.
double megno_limit(const KernelSettings& settings, const RunSpec& spec);

bool has_escaped(const Reading& now, const RunSpec& spec);

/// Of its steps.
double share_done(Pace pace, const RunSpec& spec, const Reading& now);

}  // namespace pnsurvey
