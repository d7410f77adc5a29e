// Divides a thread's CPU time among the runs in its lanes.
#pragma once

#include <ctime>

#include "pnsurvey/integrate/convergence.hpp"

namespace pnsurvey {

/// A run pays for one lane, however many are filled, and only for the sweeps that it needed
/// itself. So its cost does not depend on its neighbours, and methods can be compared.
template <class P>
class CpuShare {
 public:
  PNSURVEY_INLINE void count(const StepOutcome<P>& step) {
    lane_work_ += step.sweeps + kStepOverhead;
    batch_work_ += step.batch_sweeps + kStepOverhead;
  }

  /// Each lane's seconds since the last call.
  P collect() {
    if (batch_work_ == 0) return 0;
    const double before = std::exchange(since_, thread_seconds());
    const double per_sweep = (since_ - before) / (std::exchange(batch_work_, 0) * kLaneCount<P>);
    return per_sweep * std::exchange(lane_work_, 0);
  }

 private:
  static constexpr double kStepOverhead = 1;  // flows and diagnostics, in sweeps

  static double thread_seconds() {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
  }

  P lane_work_ = 0;
  double batch_work_ = 0;
  double since_ = thread_seconds();
};

}  // namespace pnsurvey
