// Works through a set of cells on every rank and thread. It knows no physics and no file format.
#pragma once

#include <functional>

#include "parallel/pass_progress.hpp"
#include "parallel/threads.hpp"
#include "parallel/work_queue.hpp"
#include "parallel/world.hpp"

namespace pnsurvey {

struct Pass {
  std::vector<Range> pending;  ///< needed on rank 0 only
  ThreadPlan plan = {1, ""};
  std::uint64_t lanes = 1;          ///< runs that a thread works on at once
  std::uint64_t largest_grant = 1;  ///< bounds the memory that inputs take

  /// Runs on each worker thread until the queue says that the pass is over.
  std::function<void(WorkQueue&)> work;
  // These run on the one thread that may call MPI.
  std::function<std::shared_ptr<const TaskInputs>(Range)> load;
  /// Saves what is due, or everything if told to hurry. True when nothing is left unsaved.
  std::function<bool(bool hurry)> save;
  /// On rank 0 only, for the runs of all ranks.
  std::function<void(const PassProgress&, double seconds_into_pass)> show_progress;
  bool takes_timing_samples = false;  ///< for a better time left
};

struct PassOutcome {
  std::uint64_t finished = 0;  ///< on this rank
  std::uint64_t messages = 0;  ///< sent by this rank
  int stop_cause = 0;
  std::exception_ptr error;  ///< this rank's; the others have been told to stop
};

/// Collective.
PassOutcome run_pass(const World& world, const Pass& pass);

}  // namespace pnsurvey
