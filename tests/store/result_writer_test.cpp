// Results on their way to the file, through real MPI-IO in a lone process.
#include "store/result_writer.hpp"

#include <unistd.h>

#include <cmath>
#include <numeric>
#include <random>
#include <thread>

#include "parallel/world.hpp"
#include "store/scratch_results.hpp"
#include "support/catch.hpp"

namespace pnsurvey::test {
namespace {

/// Puts the environment back: what a lone process sets there would mislead another test's mpirun.
void start_mpi() {
  h5::start_library();
  std::vector<std::string> before;
  for (char** entry = environ; *entry != nullptr; ++entry) before.emplace_back(*entry);
  static const World world;
  clearenv();
  for (const std::string& entry : before) {
    const std::size_t equals = entry.find('=');
    setenv(entry.substr(0, equals).c_str(), entry.substr(equals + 1).c_str(), 1);
  }
}

struct OpenResults : ScratchResults {
  explicit OpenResults(const Keys& keys) : ScratchResults(keys) {
    start_mpi();
    file.open();
  }
  OpenResults(const OpenResults&) = delete;
  OpenResults& operator=(const OpenResults&) = delete;
  ~OpenResults() { file.close(); }

  SharedFile file{path, layout, offsets};
};

/// It tells which run it is of, and like a run that failed it may lack a part of its history.
RunResult result_of(std::uint64_t run) {
  RunResult result;
  result.status = static_cast<Status>(1 + run % 3);
  result.energy = static_cast<double>(run);
  result.energy_error_history.assign(run % 3, static_cast<double>(run));
  return result;
}

void save_all(ResultWriter& writer) {
  while (!writer.poll(true)) std::this_thread::yield();
}

/// `run_in` tells whose result a cell must hold, if any's.
void check_cells(const OpenResults& results,
                 const std::function<std::optional<std::uint64_t>(std::uint64_t)>& run_in) {
  const std::vector<double> status = results.read(results.layout.runs.status);
  const std::vector<double> energy = results.read(results.layout.find("energy"));
  const std::vector<double> history = results.read(results.layout.find("energy_error_history"));
  const auto same = [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); };
  std::vector<std::uint64_t> wrong;
  for (std::uint64_t cell = 0; cell < status.size(); ++cell) {
    const std::optional<std::uint64_t> run = run_in(cell);
    RunResult expected = run ? result_of(*run) : RunResult{};
    expected.energy_error_history.resize(2, kNotComputed);
    if (status[cell] != static_cast<double>(expected.status) ||
        !same(energy[cell], expected.energy) ||
        !std::ranges::equal(std::span(history).subspan(2 * cell, 2), expected.energy_error_history,
                            same)) {
      wrong.push_back(cell);
    }
  }
  CAPTURE(wrong);
  CHECK(wrong.empty());
}

TEST_CASE("results from many threads, in any order, reach their own cells and no others") {
  for (unsigned seed = 0; seed < 5; ++seed) {
    std::mt19937 random(seed);
    std::vector<std::uint64_t> cells(50 + random() % 500);
    OpenResults results({axis_of("py", cells.size()), "samples=2"});
    std::iota(cells.begin(), cells.end(), 0);
    std::ranges::shuffle(cells, random);
    cells.resize(cells.size() * 3 / 4);

    ResultWriter writer(results.file, results.layout.runs);
    std::atomic<std::size_t> next = 0;
    const auto add = [&] {
      for (std::size_t k = next++; k < cells.size(); k = next++)
        writer.add(cells[k], result_of(cells[k]));
    };
    std::array threads{std::thread(add), std::thread(add), std::thread(add)};
    while (next < cells.size()) writer.poll(random() % 2 == 0);
    for (std::thread& thread : threads) thread.join();
    save_all(writer);
    CAPTURE(seed);
    check_cells(results, [&](std::uint64_t cell) {
      return std::ranges::count(cells, cell) > 0 ? std::optional(cell) : std::nullopt;
    });
  }
}

TEST_CASE("neighbouring results take one write for each array, and the status comes last") {
  constexpr std::uint64_t kRuns = 100;
  OpenResults results({axis_of("py", kRuns), "samples=2"});
  const Sheet& sheet = results.layout.runs;
  ResultWriter writer(results.file, sheet);
  for (std::uint64_t run = kRuns; run-- > 0;) writer.add(run, result_of(run));
  CHECK_FALSE(writer.poll(true));
  CHECK(results.file.write_count() == sheet.columns.size());
  CHECK(results.read(sheet.status) == std::vector<double>(kRuns, 0));
  save_all(writer);
  CHECK(results.file.write_count() == sheet.columns.size() + 1);
  check_cells(results, [](std::uint64_t cell) { return cell; });
}

TEST_CASE("long histories reach their cells and copies, and replace all that was there") {
  constexpr std::uint64_t kRuns = 3;
  constexpr std::uint64_t kSamples = 40'000;
  OpenResults results({axis_of("py", kRuns), axis_of("flow_lambda", 2), "samples=40000"});
  const auto length_of = [](std::uint64_t run) { return run * kSamples / 2; };
  ResultWriter writer(results.file, results.layout.runs);
  for (const bool is_stale : {true, false}) {
    for (const std::uint64_t run : {2, 0, 1}) {
      RunResult result = result_of(run);
      result.energy_error_history.resize(is_stale ? kSamples : length_of(run));
      std::iota(result.energy_error_history.begin(), result.energy_error_history.end(), run);
      writer.add(run, std::move(result), {2, kRuns});
    }
    save_all(writer);
  }
  const std::vector<double> history = results.read(results.layout.find("energy_error_history"));
  REQUIRE(history.size() == 2 * kRuns * kSamples);
  std::size_t wrong = 0;
  for (std::size_t k = 0; k < history.size(); ++k) {
    const std::uint64_t run = k / kSamples % kRuns;
    const std::uint64_t sample = k % kSamples;
    const bool is_right = sample < length_of(run) ? history[k] == static_cast<double>(run + sample)
                                                  : std::isnan(history[k]);
    if (!is_right) ++wrong;
  }
  CHECK(wrong == 0);
  CHECK(results.read(results.layout.find("energy")) == std::vector<double>{0, 1, 2, 0, 1, 2});
}

TEST_CASE("copies fill their cells, with the result or afterwards in pieces of any size") {
  for (unsigned seed = 0; seed < 12; ++seed) {
    std::mt19937 random(seed);
    const std::uint64_t runs = 1 + random() % 20;
    const Copies copies{10 + seed, runs};
    OpenResults results({axis_of("py", runs), axis_of("flow_lambda", copies.count), "samples=2"});
    ResultWriter writer(results.file, results.layout.runs);
    for (std::uint64_t run = 0; run < runs; ++run) writer.add(run, result_of(run), copies);
    save_all(writer);
    CAPTURE(seed);
    const std::uint64_t written = runs * copies.with_result();
    check_cells(results, [&](std::uint64_t cell) {
      return cell < written ? std::optional(cell % runs) : std::nullopt;
    });

    for (Range piece{0, written}; piece.end < runs * copies.count;) {
      piece = {piece.end, std::min(piece.end + 1 + random() % (5 * runs), runs * copies.count)};
      write_repetition(results.file, results.layout.runs, {{0, runs}, piece});
    }
    check_cells(results, [&](std::uint64_t cell) { return cell % runs; });
  }
}

TEST_CASE("runs go round an array that has fewer cells than they") {
  constexpr std::uint64_t kCells = 7;
  OpenResults results({axis_of("py", kCells)});
  const ArrayId energy = results.layout.find("energy");
  const std::array<double, kCells> values{0, 1, 2, 3, 4, 5, 6};
  results.file.write(energy, {0, kCells}, values.data());
  std::mt19937 random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const std::uint64_t first = random() % 100;
    const Range runs{first, first + 1 + random() % 20};
    const Excerpt excerpt = results.file.read(energy, runs);
    for (std::uint64_t run = runs.begin; run < runs.end; ++run) {
      CHECK(excerpt[run][0] == values.at(run % kCells));
    }
  }
}

TEST_CASE("a file that has been removed is missed, and the writer then holds nobody up") {
  OpenResults results({axis_of("py", 2), "samples=2"});
  ResultWriter writer(results.file, results.layout.runs);
  std::filesystem::remove(results.path);
  writer.add(0, result_of(0));
  CHECK_THROWS_AS(save_all(writer), std::runtime_error);
  const std::uint64_t writes = results.file.write_count();
  writer.add(1, result_of(1));
  CHECK(writer.poll(true));
  CHECK(results.file.write_count() == writes);
}

}  // namespace
}  // namespace pnsurvey::test
