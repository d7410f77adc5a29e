// How each lane steps.
#pragma once

#include "pnsurvey/number/fused.hpp"

namespace pnsurvey {

/// What a lane keeps of its stepping. Flags are numbers too, so that this is a record.
template <class P>
struct Pacing {
  P step, state_error, deviation_error;
  P continues;  ///< the last step converged, and was as long
};

/// Of the errors that all iterations may leave. These shares add up to 1 over an endless run. They
/// do not depend on the end time, so a longer run follows the same orbit, even a chaotic one.
template <class P>
P share_of_step(const P& steps_before) {
  constexpr double kEarlySteps = 100;
  const P lateness = kEarlySteps / (kEarlySteps + 1 + steps_before);
  return (0.25 / kEarlySteps) * lateness * sqrt(sqrt(lateness));
}

}  // namespace pnsurvey
