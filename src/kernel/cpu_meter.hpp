// A thread's CPU time, lap by lap.
#pragma once

#include <algorithm>
#include <ctime>
#include <utility>

namespace pnsurvey {

class CpuMeter {
 public:
  /// Seconds since the last call. The thread's own clock takes a system call, as long as a short
  /// run does. So a lap that is too short to hold another thread's turn is read off the wall.
  double lap() {
    const double wall_before = std::exchange(wall_, seconds_of(CLOCK_MONOTONIC));
    const double on_wall = wall_ - wall_before;
    const bool is_short = on_wall < kShortLap;
    if (is_short && (by_wall_ += on_wall) < kLongestByWall) return on_wall;
    const double counted = std::exchange(cpu_, seconds_of(CLOCK_THREAD_CPUTIME_ID));
    const double rest = cpu_ - counted - std::exchange(by_wall_, 0);
    return is_short ? on_wall : std::max(rest, kLeastLap);
  }

 private:
  static constexpr double kShortLap = 5e-5;
  static constexpr double kLongestByWall = 1e-3;
  static constexpr double kLeastLap = 1e-7;

  static double seconds_of(clockid_t clock) {
    timespec now{};
    clock_gettime(clock, &now);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
  }

  double cpu_ = seconds_of(CLOCK_THREAD_CPUTIME_ID);
  double wall_ = seconds_of(CLOCK_MONOTONIC);
  double by_wall_ = 0;  // the laps since cpu_ was read
};

/// The time that all the runs of a thread have in common, since its last steps.
struct SharedTime {
  CpuMeter meter;
  double seconds = 0;

  double take() { return std::exchange(seconds, 0) + meter.lap(); }
};

}  // namespace pnsurvey
