// The time left, on a simulated thread that takes each cell's cost in turn.
#include "parallel/pass_progress.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <span>

#include "support/catch.hpp"

namespace pnsurvey::test {
namespace {

struct Simulation {
  std::vector<std::pair<double, double>> ends;  ///< when an estimate was made, and the end it gave
  std::size_t samples = 0;
  double seconds = 0;
};

Simulation simulate(std::uint64_t cells, const std::function<double(std::uint64_t)>& cost_of) {
  PassProgress progress(cells, 1);
  std::deque<Range> pool{{0, cells}};
  Simulation simulation;
  double& now = simulation.seconds;
  for (std::size_t samples_left = 0; !pool.empty();) {
    if (progress.needs_timing_samples(now))
      simulation.samples = samples_left = progress.pick_timing_samples(pool).size();
    const std::uint64_t cell = pool.front().begin++;
    if (pool.front().size() == 0) pool.pop_front();
    now += cost_of(cell);
    // A run is charged for less than the time that passes.
    progress.count_finished(1, 0.6 * cost_of(cell));
    if (samples_left > 0) {
      progress.note_sample_cost(cell, 0.6 * cost_of(cell));
      --samples_left;
    }
    if (const auto left = progress.seconds_left(now))
      simulation.ends.emplace_back(now, now + *left);
  }
  return simulation;
}

TEST_CASE("the time left is good from the first estimate on, wherever the dear cells lie") {
  constexpr std::uint64_t kCells = 128UL * 80;
  const std::map<std::string, std::function<bool(std::uint64_t)>> dear_cells{
      {"first", [](std::uint64_t cell) { return cell < kCells / 5; }},
      {"last", [](std::uint64_t cell) { return cell > kCells * 4 / 5; }},
      {"in the middle", [](std::uint64_t cell) { return cell / (kCells / 5) == 2; }},
      {"at the start of each row", [](std::uint64_t cell) { return cell % 40 < 20; }}};
  for (const auto& [where, is_dear] : dear_cells) {
    const auto& dear = is_dear;
    const Simulation run =
        simulate(kCells, [&](std::uint64_t cell) { return dear(cell) ? 0.2 : 0.005; });
    const std::string name = where;
    CAPTURE(name);
    REQUIRE_FALSE(run.ends.empty());
    CHECK(run.ends.front().first < 0.05 * run.seconds);
    double worst = 0;
    for (const auto& [when, end] : run.ends)
      worst = std::max(worst, std::abs(end / run.seconds - 1));
    CHECK(worst < 0.15);
  }
}

TEST_CASE("a brief pass, one of short runs and one of few runs send no timing samples") {
  const auto [cells, cost] =
      GENERATE(table<std::uint64_t, double>({{1000, 0.008}, {200'000, 5e-4}, {50, 60}}));
  const Simulation run = simulate(cells, [cost = cost](std::uint64_t) { return cost; });
  CHECK(run.samples == 0);
  CHECK(std::abs(run.ends.front().second / run.seconds - 1) < 1e-9);
}

TEST_CASE("runs in flight give the time left before any has finished") {
  // Two ranks, whose runs were half done when this job began 10 s ago.
  const RunsInFlight quick{2, 1.2, 0.2, 40};
  const RunsInFlight slow{1, 0.55, 0.05, 90};
  const auto [runs, seconds] = GENERATE(table<std::uint64_t, double>({{3, 90}, {13, 450}}));
  PassProgress progress(runs, 2);
  CHECK_FALSE(progress.seconds_left(10));
  progress.note_in_flight(0, slow);
  progress.note_in_flight(0, quick);
  progress.note_in_flight(1, slow);
  CHECK(std::abs(progress.seconds_left(10).value_or(0) - seconds) < 1e-9);
}

TEST_CASE("picking timing samples keeps every cell once, and the others in order") {
  for (unsigned seed = 0; seed < 50; ++seed) {
    std::mt19937 random(seed);
    std::deque<Range> pool;
    std::vector<std::uint64_t> cells;
    for (std::uint64_t end = 0; pool.size() <= seed * 4UL;) {
      const std::uint64_t begin = end + random() % 3;
      end = begin + 1 + random() % 40;
      pool.push_back({begin, end});
      for (std::uint64_t cell = begin; cell < end; ++cell) cells.push_back(cell);
    }
    std::ranges::shuffle(pool, random);
    const std::vector<Range> samples = PassProgress(cells.size(), 1).pick_timing_samples(pool);
    CAPTURE(seed);
    CHECK(samples.empty() == (cells.size() < 64));
    CHECK(std::equal(samples.begin(), samples.end(), pool.begin()));
    std::vector<std::uint64_t> after;
    for (const Range& range : pool) {
      CHECK(range.size() > 0);
      for (std::uint64_t cell = range.begin; cell < range.end; ++cell) after.push_back(cell);
    }
    CHECK((samples.empty() || std::ranges::is_sorted(std::span(after).subspan(samples.size()))));
    std::ranges::sort(after);
    CHECK(after == cells);
  }
}

}  // namespace
}  // namespace pnsurvey::test
