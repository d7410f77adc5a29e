#include "job/checkpoints.hpp"

#include <utility>

#include "support/error.hpp"

namespace pnsurvey {
namespace {

// In seconds. A run that has had less work than this is quicker to repeat than to save.
constexpr double kWorthSavingAtStop = 0.1;
constexpr double kWorthSavingAnyway = 4;
constexpr double kLongestRound = 120;
/// The threads hand in their runs within this time, and one write takes them all.
constexpr double kGathering = 1;
/// A finished run stays, until the result writer has long since saved it.
constexpr double kKeptAfterItsEnd = 60;

}  // namespace

Checkpoints::Checkpoints(const CheckpointPlan& plan, bool of_references, int rank)
    : folder_(plan.folder),
      lock_(plan.lock),
      fingerprint_(of_references ? plan.reference_fingerprint : plan.run_fingerprint),
      of_reference_(of_references ? 1 : 0),
      rank_(static_cast<std::uint64_t>(rank)),
      ticker_(std::chrono::milliseconds(250), [this] { tick(); }) {
  for (const CheckpointEntry& entry : plan.found) {
    job_ = std::max(job_, entry.job + 1);
    if (entry.fingerprint == fingerprint_ && entry.of_reference == of_reference_)
      earlier_[entry.cell] = entry;
  }
}

Checkpoint Checkpoints::recall(std::uint64_t cell) const {
  const auto found = earlier_.find(cell);
  return found == earlier_.end() ? Checkpoint() : folder_.read(found->second);
}

bool Checkpoints::is_due(double seconds, bool stopping, std::uint64_t& round) const {
  if (stopping) return seconds >= kWorthSavingAtStop;
  const std::uint64_t now = round_;
  return seconds >= kWorthSavingAnyway && std::exchange(round, now) != now;
}

void Checkpoints::keep(std::uint64_t cell, double seconds, Checkpoint checkpoint) {
  auto bytes = std::make_shared<const Checkpoint>(std::move(checkpoint));
  const std::scoped_lock lock(mutex_);
  kept_[cell] = {{{fingerprint_, of_reference_, cell, seconds}, std::move(bytes)}};
  unwritten_since_ = std::min(unwritten_since_, elapsed_seconds());
}

void Checkpoints::note_finished(std::uint64_t cell) {
  const std::scoped_lock lock(mutex_);
  if (const auto found = kept_.find(cell); found != kept_.end()) {
    found->second.finished_at = elapsed_seconds();
  }
}

std::uint64_t Checkpoints::count() {
  const std::scoped_lock lock(mutex_);
  if (failed_) return 0;
  return static_cast<std::uint64_t>(std::ranges::count_if(
      kept_, [](const auto& item) { return item.second.finished_at == kUnbounded; }));
}

bool Checkpoints::poll_last_write() {
  // On a thread of its own, so that a slow disk does not hold up this rank's messages.
  if (!last_write_.valid()) {
    last_write_ = std::async(std::launch::async | std::launch::deferred, [this] { flush(); });
  }
  if (last_write_.wait_for(std::chrono::milliseconds(1)) == std::future_status::timeout)
    return false;
  last_write_.wait();
  return true;
}

void Checkpoints::flush() {
  const std::scoped_lock one_writer(writing_);
  try {
    std::vector<SavedRun> runs;
    {
      const std::scoped_lock lock(mutex_);
      if (std::exchange(unwritten_since_, kUnbounded) == kUnbounded) return;
      const double long_ago = elapsed_seconds() - kKeptAfterItsEnd;
      std::erase_if(kept_, [&](const auto& item) { return item.second.finished_at < long_ago; });
      for (const auto& [cell, kept] : kept_) runs.push_back(kept.run);
    }
    // The heartbeat is too slow for this: after a suspension all threads wake at once.
    failed_ = !folder_.write(job_, rank_, runs, [this] { return !lock_.is_lost(); });
    if (failed_) request_stop(kLockLost);
  } catch (...) {
    if (!failed_.exchange(true)) {
      warn(std::string("runs in flight are not being saved: ") + current_error().what());
    }
  }
}

void Checkpoints::tick() {
  const double now = elapsed_seconds();
  if (now >= next_round_) {
    ++round_;
    // Often at first, so that an early kill loses little.
    next_round_ = now + std::clamp((now - started_) / 2, kWorthSavingAnyway, kLongestRound);
  }
  std::unique_lock lock(mutex_);
  if (now < unwritten_since_ + kGathering) return;
  lock.unlock();
  flush();
}

}  // namespace pnsurvey
