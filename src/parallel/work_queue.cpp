#include "parallel/work_queue.hpp"

#include <algorithm>
#include <utility>

namespace pnsurvey {

void WorkQueue::note_starved() {
  if (std::exchange(starved_, true)) return;
  nudged_ = true;
  needs_attention_.notify_one();
}

std::optional<std::uint64_t> WorkQueue::wait_for_work() {
  std::unique_lock lock(mutex_);
  while (chunks_.empty()) {
    if (closed_) return std::nullopt;
    note_starved();
    has_work_.wait(lock);
  }
  return chunks_.front().cells.begin;
}

std::optional<Task> WorkQueue::take(Range cells) {
  const std::scoped_lock lock(mutex_);
  if (chunks_.empty()) {
    note_starved();
    return std::nullopt;
  }
  Chunk& front = chunks_.front();
  if (front.cells.begin < cells.begin || front.cells.begin >= cells.end) return std::nullopt;
  Task task{front.cells.begin++, front.inputs};
  --queued_;
  if (front.cells.size() == 0) chunks_.pop_front();
  return task;
}

void WorkQueue::note_in_flight(std::uint64_t cell, const RunsInFlight& progress) {
  const std::scoped_lock lock(mutex_);
  in_flight_[cell] = progress;
}

WorkQueue::Tally WorkQueue::tally() {
  const std::scoped_lock lock(mutex_);
  Tally tally{finished_, spent_, {}};
  for (const auto& [cell, progress] : in_flight_) tally.in_flight += progress;
  return tally;
}

void WorkQueue::count_finished(std::uint64_t cell, double seconds) {
  const double cost = seconds > 0 ? seconds : 0;  // a run that could not start has none
  const std::scoped_lock lock(mutex_);
  if (timing_samples_.erase(cell) > 0) sample_costs_.emplace_back(cell, cost);
  in_flight_.erase(cell);
  spent_ += cost;
  finished_.store(finished_ + 1, std::memory_order_release);
}

void WorkQueue::expect_timing_samples(const std::vector<Range>& cells) {
  const std::scoped_lock lock(mutex_);
  for (const Range& cell : cells) timing_samples_.insert(cell.begin);
}

std::vector<std::pair<std::uint64_t, double>> WorkQueue::take_sample_costs() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(sample_costs_, {});
}

WorkQueue::Level WorkQueue::level() {
  const std::scoped_lock lock(mutex_);
  return {queued_, starved_};
}

void WorkQueue::push(Range cells, std::shared_ptr<const TaskInputs> inputs) {
  const std::scoped_lock lock(mutex_);
  if (closed_) return;
  chunks_.push_back({cells, std::move(inputs)});
  queued_ += cells.size();
  starved_ = false;
  has_work_.notify_all();
}

std::vector<Range> WorkQueue::give_back(std::uint64_t reserve, std::uint64_t lanes) {
  const std::scoped_lock lock(mutex_);
  const std::uint64_t spare = queued_ - std::min(queued_, reserve);
  return remove_last(std::min(queued_, (spare + 2 * lanes - 1) / (2 * lanes) * lanes));
}

std::vector<Range> WorkQueue::give_back_all(std::uint64_t reserve) {
  const std::scoped_lock lock(mutex_);
  return remove_last(queued_ - std::min(queued_, reserve));
}

std::vector<Range> WorkQueue::remove_last(std::uint64_t runs) {
  std::vector<Range> ranges;
  queued_ -= runs;
  for (std::uint64_t missing = runs; missing > 0;) {
    Range& last = chunks_.back().cells;
    const std::uint64_t count = std::min(missing, last.size());
    ranges.push_back({last.end - count, last.end});
    last.end -= count;
    missing -= count;
    if (last.size() == 0) chunks_.pop_back();
  }
  std::ranges::reverse(ranges);
  return ranges;
}

void WorkQueue::close() {
  const std::scoped_lock lock(mutex_);
  closed_ = true;
  has_work_.notify_all();
}

void WorkQueue::cancel() {
  const std::scoped_lock lock(mutex_);
  chunks_.clear();
  queued_ = 0;
  closed_ = true;
  cancelled_ = true;
  has_work_.notify_all();
}

void WorkQueue::rest(std::chrono::microseconds longest) {
  std::unique_lock lock(mutex_);
  needs_attention_.wait_for(lock, longest, [&] { return nudged_; });
  nudged_ = false;
}

void WorkQueue::nudge() {
  const std::scoped_lock lock(mutex_);
  nudged_ = true;
  needs_attention_.notify_one();
}

}  // namespace pnsurvey
