// One rank's runs in flight during one pass: which are worth saving, and when they are written.
#pragma once

#include <atomic>
#include <future>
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

  /// For one thread. Has all that is kept written, without waiting for the disk. True when that is
  /// over, even if it failed.
  bool poll_last_write();
  /// The runs that this rank has saved and not finished.
  [[nodiscard]] std::uint64_t count();

 private:
  struct Kept {
    SavedRun run;
    double finished_at = kUnbounded;
  };

  void tick();
  /// Writes what is new, and waits for the disk. A failure gets a warning: the results matter more.
  void flush();

  const CheckpointFolder& folder_;
  const LockWitness& lock_;
  std::uint64_t fingerprint_, of_reference_, rank_, job_ = 1;
  std::map<std::uint64_t, CheckpointEntry> earlier_;

  std::mutex mutex_;
  std::map<std::uint64_t, Kept> kept_;
  double unwritten_since_ = kUnbounded;

  std::mutex writing_;
  std::atomic<bool> failed_ = false;

  std::atomic<std::uint64_t> round_ = 1;
  double started_ = elapsed_seconds(), next_round_ = started_;
  std::future<void> last_write_;
  Ticker ticker_;  // last, so that it ends first
};

}  // namespace pnsurvey
