// The records that a lane keeps beside its orbit.
#pragma once

#include "kernel/step_screen.hpp"

namespace pnsurvey {

/// What a lane keeps of its stepping. Flags are numbers too, so that this is a record.
template <class P>
struct Pacing {
  P step, state_error, deviation_error;
  P continues;  ///< the last step converged, and was as long
  P turned, needs_scan, shows_chaos, may_hold_passage, holds_one_passage;
  P share_to_low;
  Wobble<P> wobble;
};

/// UnseenPassages, with the start of that step.
template <class P, class Spin>
struct PassageMark {
  P count, duration, end_slope, step_to_low;
  Phase<P, Spin> start;

  /// One more, in the given lanes.
  template <class T>
  void note(const Mask<P>& lanes, const P& step_duration, const P& slope, const P& to_low,
            const Phase<T, Spin>& from) {
    count = select(lanes, count + 1, count);
    duration = select(lanes, step_duration, duration);
    end_slope = select(lanes, slope, end_slope);
    step_to_low = select(lanes, to_low, step_to_low);
    if constexpr (kIsDual<T>) {
      start.take(lanes, from.values());
    } else {
      start.take(lanes, from);
    }
  }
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
