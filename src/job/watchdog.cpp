#include "job/watchdog.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>

#include "support/error.hpp"
#include "support/stop.hpp"

namespace pnsurvey {
namespace {

// In seconds. A busy file system comes back by itself, and a reader's lock does not.
constexpr double kPatienceWithLock = 3;
constexpr double kPatience = 20;
constexpr double kWaitWorthALook = 0.5;

}  // namespace

Watchdog::Watchdog(const SharedFile& file, const CheckpointFolder& checkpoints, int rank,
                   std::vector<std::uint64_t> processes)
    : file_(file),
      checkpoints_(checkpoints),
      rank_(rank),
      processes_(std::move(processes)),
      ticker_(std::chrono::milliseconds(250), [this] { look(); }) {}

bool Watchdog::is_from_outside(const RecordLock& lock) const {
  if (processes_.size() == 1) return true;
  if (lock.process) return std::ranges::find(processes_, *lock.process) == processes_.end();
  return lock.is_for_reading;  // in doubt, a writer is given the time of one of ours
}

bool Watchdog::lock_is_in_the_way() {
  const double waited = file_.seconds_in_mpi_call();
  if (waited < kWaitWorthALook) {
    locked_since_.reset();
    return false;
  }
  if (!lock_query_.valid()) {
    // On another thread, since a file system that hangs would not answer this either.
    lock_query_ = std::async(std::launch::async | std::launch::deferred,
                             [this] { return file_.find_lock(); });
  }
  if (lock_query_.wait_for(std::chrono::milliseconds(50)) != std::future_status::timeout) {
    const std::optional<RecordLock> lock = lock_query_.get();
    if (!lock || !is_from_outside(*lock)) {
      locked_since_.reset();
    } else if (!locked_since_) {
      locked_since_ = elapsed_seconds();
    }
  }
  return locked_since_ && elapsed_seconds() - *locked_since_ >= kPatienceWithLock - kWaitWorthALook;
}

void Watchdog::look() {
  const bool locked = lock_is_in_the_way();
  const double patience = locked ? kPatienceWithLock : kPatience;
  const double on_results = std::max(file_.seconds_in_mpi_call(), file_.seconds_in_sync());
  const bool on_checkpoints =
      on_results < kPatienceWithLock && checkpoints_.seconds_waiting() >= kPatienceWithLock;
  const double waited = on_checkpoints ? checkpoints_.seconds_waiting() : on_results;
  const auto trouble = [&] {
    if (!locked && waited < kPatienceWithLock) return std::string("another rank does not answer");
    return fmt::format("rank {} has been blocked for {:.0f} s on {}: {}", rank_, waited,
                       (on_checkpoints ? checkpoints_.path() : file_.path()).string(),
                       locked ? "another process holds a lock on it. Close it in any notebook or "
                                "viewer, and open it there without locking"
                              : "the file system does not answer");
  };
  if (waited >= std::max(patience, next_warning_)) {
    warn(trouble());
    next_warning_ = 2 * waited;
  }

  const int cause = stop_cause();
  if (cause == kNoStop) return;
  if (!stop_seen_at_) stop_seen_at_ = elapsed_seconds();
  if (elapsed_seconds() - *stop_seen_at_ < patience) return;
  // The file is as safe as after a kill. Only the main thread may call MPI_Abort.
  say(
      fmt::format("{} without saving the latest {}, because {}. To continue, run the same "
                  "command again, without --overwrite.",
                  describe_stop(cause), on_checkpoints ? "checkpoints" : "results", trouble()));
  std::_Exit(cause == kOtherRankFailed ? kFailure : kCanContinue);
}

}  // namespace pnsurvey
