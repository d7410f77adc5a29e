// A thread's CPU time, lap by lap.
#pragma once

#include <ctime>
#include <utility>

namespace pnsurvey {

class CpuMeter {
 public:
  /// Seconds since the last call.
  double lap() {
    const double before = std::exchange(since_, thread_seconds());
    return since_ - before;
  }

 private:
  static double thread_seconds() {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
  }

  double since_ = thread_seconds();
};

/// The time that all the runs of a thread have in common, since its last steps.
struct SharedTime {
  CpuMeter meter;
  double seconds = 0;

  double take() { return std::exchange(seconds, 0) + meter.lap(); }
};

}  // namespace pnsurvey
