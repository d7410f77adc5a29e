// One rank's runs in flight during one pass: which are worth saving, and when they are written.
#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "job/checkpoint_plan.hpp"
#include "support/stop.hpp"
#include "support/ticker.hpp"

namespace pnsurvey {

class Checkpoints {
 public:
  Checkpoints(const CheckpointPlan& plan, bool of_references, int rank);

  // For any thread.

  /// What an earlier job saved of this cell; empty if nothing.
  [[nodiscard]] Checkpoint recall(std::uint64_t cell) const;
  /// Whether a run that has had this much work is to be saved now. `round` is the run's own note of
  /// when it last was, and starts at 0.
  [[nodiscard]] bool is_due(double seconds, bool stopping, std::uint64_t& round) const;
  void keep(std::uint64_t cell, double seconds, Checkpoint checkpoint);
  void note_finished(std::uint64_t cell);

  /// Writes what is new, and waits for the disk. A failure gets a warning: the results matter more.
  void flush();
  /// The runs that this rank has saved and not finished.
  [[nodiscard]] std::uint64_t count();

 private:
  struct Kept {
    SavedRun run;
    double finished_at = kUnbounded;
  };

  void tick();

  const CheckpointFolder& folder_;
  std::uint64_t maker_, of_reference_, rank_, job_ = 1;
  std::map<std::uint64_t, CheckpointEntry> earlier_;

  std::mutex mutex_;
  std::map<std::uint64_t, Kept> kept_;
  double unwritten_since_ = kUnbounded;

  std::mutex writing_;
  std::atomic<bool> failed_ = false;

  std::atomic<std::uint64_t> round_ = 1;
  double started_ = elapsed_seconds(), next_round_ = started_;
  Ticker ticker_;  // last, so that it ends first
};

}  // namespace pnsurvey
