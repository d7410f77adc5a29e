#include "parallel/pass_progress.hpp"

#include <algorithm>
#include <limits>
#include <random>

namespace pnsurvey {
namespace {

constexpr std::uint64_t kMostTimingSamples = 240;  // their list fits in one short MPI message
constexpr std::uint64_t kFewestTimingSamples = 8;
constexpr std::uint64_t kShortestStretch = 8;

std::uint64_t timing_sample_count(std::uint64_t cells) {
  const std::uint64_t count = std::min(kMostTimingSamples, cells / kShortestStretch);
  return count < kFewestTimingSamples ? 0 : count;
}

}  // namespace

void PassProgress::count_finished(std::uint64_t runs, double cost) {
  finished_ += runs;
  spent_ += cost;
}

void PassProgress::note_sample_cost(std::uint64_t cell, double cost) {
  sample_costs_.at(cell) = cost;
}

RunsInFlight PassProgress::in_flight() const {
  RunsInFlight all;
  for (const RunsInFlight& runs : in_flight_) all += runs;
  return all;
}

double PassProgress::seconds_at_mean_rate(double now) const {
  const RunsInFlight running = in_flight();
  const double done = static_cast<double>(finished_) + running.shares_gained;
  if (!(done > 0)) return std::numeric_limits<double>::infinity();
  return now * (static_cast<double>(runs_ - finished_) - running.shares_done) / done;
}

bool PassProgress::is_worth_sampling(double now) const {
  // A timing sample is saved alone and splits a block. Short runs fill large blocks, so those few
  // thousand writes vanish only in a longer pass.
  const bool short_runs =
      static_cast<double>(finished_) > 1000 * now * static_cast<double>(in_flight_.size());
  return !picked_ && timing_sample_count(runs_ - finished_) > 0 &&
         seconds_at_mean_rate(now) > (short_runs ? 120 : 10);
}

bool PassProgress::needs_timing_samples(double now) const {
  constexpr double kSecondsToFindTheRate = 1;
  return now >= kSecondsToFindTheRate && is_worth_sampling(now);
}

std::vector<Range> PassProgress::pick_timing_samples(std::deque<Range>& pool) {
  picked_ = true;
  std::vector<Range> sorted(pool.begin(), pool.end());
  std::ranges::sort(sorted, {}, &Range::begin);
  const std::uint64_t cells = total_size(sorted);
  const std::uint64_t count = timing_sample_count(cells);
  if (count == 0) return {};
  stretch_ = static_cast<double>(cells - count) / static_cast<double>(count);

  // At random within its stretch: at equal intervals all might lie in one column of the grid.
  std::mt19937_64 random(1);
  std::vector<Range> samples;
  std::vector<Range> others;
  auto range = sorted.begin();
  std::uint64_t passed = 0;  // cells before range->begin
  for (std::uint64_t k = 0; k < count; ++k) {
    const std::uint64_t first = k * cells / count;
    const std::uint64_t place = first + random() % ((k + 1) * cells / count - first);
    for (; passed + range->size() <= place; ++range) {
      passed += range->size();
      if (range->size() > 0) append(others, *range);
    }
    const std::uint64_t cell = range->begin + (place - passed);
    if (cell > range->begin) append(others, {range->begin, cell});
    samples.push_back({cell, cell + 1});
    sample_costs_[cell];
    range->begin = cell + 1;
    passed = place + 1;
  }
  for (; range != sorted.end(); ++range) {
    if (range->size() > 0) append(others, *range);
  }
  pool.assign(samples.begin(), samples.end());
  pool.insert(pool.end(), others.begin(), others.end());
  return samples;
}

std::optional<double> PassProgress::cost_left() const {
  // The dear timing samples come in last, so nearly all must be in. The rest count as the dearest
  // so far.
  double dearest = 0;
  std::uint64_t missing = 0;
  for (const auto& [cell, cost] : sample_costs_) {
    dearest = std::max(dearest, cost.value_or(0));
    if (!cost) ++missing;
  }
  if (missing > sample_costs_.size() / 50) return std::nullopt;

  // What is left is the far end of the grid.
  auto runs = static_cast<double>(runs_ - finished_);
  double total = 0;
  for (auto sample = sample_costs_.rbegin(); sample != sample_costs_.rend(); ++sample) {
    const bool is_first = std::next(sample) == sample_costs_.rend();
    const double part = is_first ? runs : std::min(runs, stretch_);
    total += part * sample->second.value_or(dearest);
    runs -= part;
  }
  return total;
}

std::optional<double> PassProgress::seconds_left(double now) const {
  const RunsInFlight running = in_flight();
  const double longest = running.most_seconds_left;
  if (longest > 0 && running.count >= runs_ - finished_) return longest;
  if ((finished_ == 0 && longest <= 0) || is_worth_sampling(now)) return std::nullopt;
  if (sample_costs_.empty()) return std::max(longest, seconds_at_mean_rate(now));
  const std::optional<double> cost = cost_left();
  if (!cost) return std::nullopt;
  return std::max(longest, spent_ > 0 ? *cost * now / spent_ : seconds_at_mean_rate(now));
}

}  // namespace pnsurvey
