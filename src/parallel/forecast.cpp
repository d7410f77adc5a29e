#include "parallel/forecast.hpp"

#include <algorithm>
#include <limits>
#include <random>

namespace pnsurvey {
namespace {

constexpr std::uint64_t kMostScouts = 240;  // their list fits in one short MPI message
constexpr std::uint64_t kFewestScouts = 8;
constexpr std::uint64_t kShortestStretch = 8;

std::uint64_t scout_count(std::uint64_t cells) {
  const std::uint64_t count = std::min(kMostScouts, cells / kShortestStretch);
  return count < kFewestScouts ? 0 : count;
}

}  // namespace

void Forecast::count_finished(std::uint64_t runs, double cost) {
  finished_ += runs;
  spent_ += cost;
}

void Forecast::note_scout(std::uint64_t cell, double cost) { scout_costs_.at(cell) = cost; }

double Forecast::seconds_at_mean_rate(double now) const {
  if (finished_ == 0) return std::numeric_limits<double>::infinity();
  return now * static_cast<double>(runs_ - finished_) / static_cast<double>(finished_);
}

bool Forecast::is_worth_scouting(double now) const {
  // A scout is saved alone and splits a block. Short runs fill large blocks, so those few thousand
  // writes vanish only in a longer pass.
  const bool short_runs = static_cast<double>(finished_) > 1000 * now * static_cast<double>(ranks_);
  return !picked_ && scout_count(runs_ - finished_) > 0 &&
         seconds_at_mean_rate(now) > (short_runs ? 120 : 10);
}

bool Forecast::needs_scouts(double now) const {
  constexpr double kSecondsToFindTheRate = 1;
  return now >= kSecondsToFindTheRate && is_worth_scouting(now);
}

std::vector<Range> Forecast::pick_scouts(std::deque<Range>& pool) {
  picked_ = true;
  std::vector<Range> sorted(pool.begin(), pool.end());
  std::ranges::sort(sorted, {}, &Range::begin);
  const std::uint64_t cells = total_size(sorted);
  const std::uint64_t count = scout_count(cells);
  if (count == 0) return {};
  stretch_ = static_cast<double>(cells - count) / static_cast<double>(count);

  // At random within its stretch: at equal intervals all might lie in one column of the grid.
  std::mt19937_64 random(1);
  std::vector<Range> scouts;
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
    scouts.push_back({cell, cell + 1});
    scout_costs_[cell];
    range->begin = cell + 1;
    passed = place + 1;
  }
  for (; range != sorted.end(); ++range) {
    if (range->size() > 0) append(others, *range);
  }
  pool.assign(scouts.begin(), scouts.end());
  pool.insert(pool.end(), others.begin(), others.end());
  return scouts;
}

std::optional<double> Forecast::cost_left() const {
  // The dear scouts come in last, so nearly all must be in. The rest count as the dearest so far.
  double dearest = 0;
  std::uint64_t missing = 0;
  for (const auto& [cell, cost] : scout_costs_) {
    dearest = std::max(dearest, cost.value_or(0));
    if (!cost) ++missing;
  }
  if (missing > scout_costs_.size() / 50) return std::nullopt;

  // What is left is the far end of the grid.
  auto runs = static_cast<double>(runs_ - finished_);
  double total = 0;
  for (auto scout = scout_costs_.rbegin(); scout != scout_costs_.rend(); ++scout) {
    const bool is_first = std::next(scout) == scout_costs_.rend();
    const double part = is_first ? runs : std::min(runs, stretch_);
    total += part * scout->second.value_or(dearest);
    runs -= part;
  }
  return total;
}

std::optional<double> Forecast::seconds_left(double now) const {
  if (finished_ == 0 || is_worth_scouting(now)) return std::nullopt;
  if (scout_costs_.empty() || spent_ <= 0) return seconds_at_mean_rate(now);
  const std::optional<double> cost = cost_left();
  return cost ? std::optional(*cost * now / spent_) : std::nullopt;
}

}  // namespace pnsurvey
