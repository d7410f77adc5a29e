// What ranks and the dispatcher say to each other during a pass.
#pragma once

#include <cstdint>
#include <vector>

#include "parallel/runs_in_flight.hpp"
#include "support/range.hpp"

namespace pnsurvey {

struct Message {
  enum class Kind : std::uint64_t {
    // From a rank.
    kRequest,      ///< number: how many runs it would like
    kReturn,       ///< ranges: runs handed back; number: how many unstarted ones it keeps
    kProgress,     ///< number: runs finished since it last said; seconds: their cost; and in_flight
    kSampleTimed,  ///< number: a timing sample's cell; seconds: its cost
    kAskStop,      ///< number: the cause; the only message that may follow kFinished
    kFinished,     ///< all its results are saved; otherwise as kProgress
    // From the dispatcher.
    kGrant,          ///< ranges: runs to do
    kRecall,         ///< asks for a kReturn of half of the unstarted runs
    kRecallAll,      ///< likewise, of all
    kTimingSamples,  ///< ranges: the cells whose own costs it wants to hear
    kExhausted,      ///< answers a request when every run has been started
    kStop,           ///< number: the cause
    kClose,          ///< its last word: every rank has finished
  };

  Kind kind;
  std::uint64_t number = 0;
  std::vector<Range> ranges = {};
  double seconds = 0;
  RunsInFlight in_flight = {};
};

}  // namespace pnsurvey
