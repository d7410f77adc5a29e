#include "job/watchdog.hpp"

#include <fmt/format.h>

#include <cstdlib>

#include "support/error.hpp"
#include "support/stop.hpp"

namespace pnsurvey {
namespace {

// In seconds. A busy file system comes back by itself, and a reader's lock does not.
constexpr double kPatienceWithLock = 3;
constexpr double kPatience = 20;

}  // namespace

Watchdog::Watchdog(const SharedFile& file, int rank)
    : file_(file), rank_(rank), ticker_(std::chrono::milliseconds(250), [this] { look(); }) {}

bool Watchdog::lock_is_in_the_way() {
  if (!lock_query_.valid()) {
    // On another thread, since a file system that hangs would not answer this either.
    lock_query_ = std::async(std::launch::async | std::launch::deferred,
                             [this] { return file_.is_locked_by_another(); });
  }
  if (lock_query_.wait_for(std::chrono::milliseconds(50)) != std::future_status::timeout) {
    lock_seen_ = lock_query_.get();
  }
  return lock_seen_;
}

void Watchdog::look() {
  const double waited = file_.seconds_waiting();
  const bool locked = waited >= kPatienceWithLock && lock_is_in_the_way();
  const double patience = locked ? kPatienceWithLock : kPatience;
  const auto trouble = [&] {
    if (waited < kPatienceWithLock) return std::string("another rank does not answer");
    return fmt::format("rank {} has been blocked for {:.0f} s on {}: {}", rank_, waited,
                       file_.path().string(),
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
      fmt::format("{} without saving the latest results, because {}. To continue, run the same "
                  "command again, without --overwrite.",
                  describe_stop(cause), trouble()));
  std::_Exit(cause == kOtherRankFailed ? kFailure : kCanContinue);
}

}  // namespace pnsurvey
