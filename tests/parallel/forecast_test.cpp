// The time left, on a simulated thread that takes each cell's cost in turn.
#include "parallel/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <span>

#include "support/catch.hpp"

namespace pnsurvey::test {
namespace {

struct Simulation {
  std::vector<std::pair<double, double>> ends;  ///< when a forecast was made, and the end it gave
  std::size_t scouts = 0;
  double seconds = 0;
};

Simulation simulate(std::uint64_t cells, const std::function<double(std::uint64_t)>& cost_of) {
  Forecast forecast(cells, 1);
  std::deque<Range> pool{{0, cells}};
  Simulation simulation;
  double& now = simulation.seconds;
  for (std::size_t scouts_left = 0; !pool.empty();) {
    if (forecast.needs_scouts(now))
      simulation.scouts = scouts_left = forecast.pick_scouts(pool).size();
    const std::uint64_t cell = pool.front().begin++;
    if (pool.front().size() == 0) pool.pop_front();
    now += cost_of(cell);
    // A run is charged for less than the time that passes.
    forecast.count_finished(1, 0.6 * cost_of(cell));
    if (scouts_left > 0) {
      forecast.note_scout(cell, 0.6 * cost_of(cell));
      --scouts_left;
    }
    if (const auto left = forecast.seconds_left(now))
      simulation.ends.emplace_back(now, now + *left);
  }
  return simulation;
}

TEST_CASE("the time left is good from the first forecast on, wherever the dear cells lie") {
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

TEST_CASE("a brief pass, one of short runs and one of few runs send no scouts") {
  const auto [cells, cost] =
      GENERATE(table<std::uint64_t, double>({{1000, 0.008}, {200'000, 5e-4}, {50, 60}}));
  const Simulation run = simulate(cells, [cost = cost](std::uint64_t) { return cost; });
  CHECK(run.scouts == 0);
  CHECK(std::abs(run.ends.front().second / run.seconds - 1) < 1e-9);
}

TEST_CASE("picking scouts keeps every cell once, and the others in order") {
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
    const std::vector<Range> scouts = Forecast(cells.size(), 1).pick_scouts(pool);
    CAPTURE(seed);
    CHECK(scouts.empty() == (cells.size() < 64));
    CHECK(std::equal(scouts.begin(), scouts.end(), pool.begin()));
    std::vector<std::uint64_t> after;
    for (const Range& range : pool) {
      CHECK(range.size() > 0);
      for (std::uint64_t cell = range.begin; cell < range.end; ++cell) after.push_back(cell);
    }
    CHECK((scouts.empty() || std::ranges::is_sorted(std::span(after).subspan(scouts.size()))));
    std::ranges::sort(after);
    CHECK(after == cells);
  }
}

}  // namespace
}  // namespace pnsurvey::test
