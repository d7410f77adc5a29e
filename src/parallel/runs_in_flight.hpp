// How far some unfinished runs have come. Those that have only just begun are left out.
#pragma once

#include <algorithm>
#include <cstdint>

namespace pnsurvey {

struct RunsInFlight {
  std::uint64_t count = 0;
  double shares_done = 0;    ///< each run adds between 0 and 1
  double shares_gained = 0;  ///< the part of that which is this job's work
  double most_seconds_left = 0;

  void operator+=(const RunsInFlight& others) {
    count += others.count;
    shares_done += others.shares_done;
    shares_gained += others.shares_gained;
    most_seconds_left = std::max(most_seconds_left, others.most_seconds_left);
  }
};

}  // namespace pnsurvey
