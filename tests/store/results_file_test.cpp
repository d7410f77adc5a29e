// Making, reading and locking a results file.
#include <fcntl.h>

#include <cmath>
#include <numeric>
#include <random>

#include "store/output_lock.hpp"
#include "store/scratch_results.hpp"
#include "support/catch.hpp"
#include "support/error.hpp"

namespace pnsurvey::test {
namespace {

Keys random_grid(std::mt19937& random) {
  return {axis_of("py", 1 + random() % 7), axis_of("px", 1 + random() % 5),
          axis_of("flow_lambda", 1 + random() % 4), fmt::format("samples={}", random() % 4),
          random() % 2 == 0 ? "global_error=true" : "chaos=false"};
}

TEST_CASE("a new file is all pending, and its arrays lie apart within it") {
  for (unsigned seed = 0; seed < 10; ++seed) {
    std::mt19937 random(seed);
    const ScratchResults results(random_grid(random));
    CAPTURE(seed);
    std::map<std::uint64_t, std::uint64_t> ends;
    for (ArrayId id = 0; id < results.layout.arrays.size(); ++id) {
      const Array& array = results.layout.arrays[id];
      CHECK(std::ranges::all_of(results.read(id), [&](double value) {
        return array.is_status ? value == 0 : std::isnan(value);
      }));
      CHECK(ends.emplace(results.offsets[id], results.offsets[id] + array.bytes()).second);
    }
    std::uint64_t reached = 0;
    for (const auto& [begin, end] : ends) CHECK(begin >= std::exchange(reached, end));
    CHECK(reached <= std::filesystem::file_size(results.path));
    CHECK_FALSE(std::filesystem::exists(results.path.string() + ".creating"));
  }
}

TEST_CASE("any stretch of elements is read in storage order, whatever the shape") {
  for (unsigned seed = 0; seed < 10; ++seed) {
    std::mt19937 random(seed);
    const ScratchResults results(random_grid(random));
    const ArrayId id = results.layout.find("final_state");
    const Array& array = results.layout.arrays[id];
    std::vector<double> all(array.cells * array.width);
    std::iota(all.begin(), all.end(), 0);
    PosixFile(results.path, O_WRONLY).write_at(results.offsets[id], all.data(), array.bytes());

    const h5::Handle file = h5::open_file(results.path);
    for (int trial = 0; trial < 50; ++trial) {
      const std::uint64_t begin = random() % all.size();
      const Range part{begin, begin + 1 + random() % (all.size() - begin)};
      std::vector<double> values(part.size());
      h5::read_elements(h5::open_dataset(file, array.name), part, H5T_NATIVE_DOUBLE, values.data());
      CAPTURE(seed, part.begin, part.end);
      CHECK(values == std::vector(all.data() + part.begin, all.data() + part.end));
    }
  }
}

TEST_CASE("a run is pending if any of its copies is, and every status is counted") {
  for (unsigned seed = 0; seed < 10; ++seed) {
    std::mt19937 random(seed);
    const std::uint64_t runs = 1 + random() % 40;
    const std::uint64_t copies = 1 + random() % 3;
    const ScratchResults results({axis_of("py", runs), axis_of("flow_lambda", copies)});
    std::vector<std::int8_t> statuses(runs * copies);
    StatusCounts counts{};
    std::vector<bool> is_pending(runs);
    for (std::size_t cell = 0; cell < statuses.size(); ++cell) {
      const std::size_t status = random() % counts.size();
      statuses[cell] = static_cast<std::int8_t>(status);
      ++counts[status];
      if (status == 0) is_pending[cell % runs] = true;
    }
    const ArrayId id = results.layout.runs.status;
    PosixFile(results.path, O_WRONLY)
        .write_at(results.offsets[id], statuses.data(), statuses.size());

    std::vector<Range> expected;
    for (std::uint64_t run = 0; run < runs; ++run) {
      if (is_pending[run]) append(expected, {run, run + 1});
    }
    std::vector<Range> pending;
    const ResultsFile file(results.path);
    file.find_pending(results.layout.arrays[id], {0, runs}, copies, pending);
    CAPTURE(seed);
    CHECK(pending == expected);
    CHECK(file.count_statuses("status") == counts);
  }
}

TEST_CASE("a status that no release writes marks the file as damaged") {
  const ScratchResults results({axis_of("py", 3)});
  const std::int8_t flag = GENERATE(-1, 100);
  PosixFile(results.path, O_WRONLY).write_at(results.offsets[results.layout.runs.status], &flag, 1);
  CHECK_THROWS_AS(ResultsFile(results.path).count_statuses("status"), InputError);
}

TEST_CASE("a file that is cut short anywhere is refused") {
  const ScratchResults results({axis_of("py", 30)});
  std::mt19937 random(1);
  for (auto size = std::filesystem::file_size(results.path); size > 0;) {
    size -= 1 + random() % (size / 4 + 1);
    std::filesystem::resize_file(results.path, size);
    CAPTURE(size);
    CHECK_THROWS_AS(ResultsFile(results.path), InputError);
  }
}

TEST_CASE("a file knows its own survey from another") {
  const ScratchResults results({axis_of("py", 3)});
  const ResultsFile file(results.path);
  CHECK_NOTHROW(file.require_same_survey(results.survey));
  for (const Keys& other : {Keys{axis_of("py", 4)}, Keys{axis_of("py", 3), "t_end=2"}}) {
    CHECK_THROWS_AS(file.require_same_survey(ScratchResults(other).survey), InputError);
  }
}

TEST_CASE("another instruction set is recorded once, and moves no array") {
  const ScratchResults results({axis_of("py", 3)});
  const auto continue_with = [&](std::string_view set) {
    const Provenance stored = ResultsFile(results.path).provenance();
    return record_continuation(results.path, stored, set).has_value();
  };
  CHECK_FALSE(continue_with("scalar"));
  CHECK(continue_with("avx2"));
  CHECK(continue_with("avx2"));
  const ResultsFile file(results.path);
  CHECK(file.provenance().continued_with == "pnsurvey " PNSURVEY_VERSION " on avx2\n");
  CHECK(file.offsets(results.layout) == results.offsets);
}

TEST_CASE("a lock shuts out a second holder, and leaves nothing behind") {
  const ScratchFolder folder;
  {
    const OutputLock first(folder / "out.h5");
    CHECK_THROWS_AS(OutputLock(folder / "out.h5"), std::runtime_error);
    CHECK(std::filesystem::exists(folder / "out.h5.lock"));
    CHECK_NOTHROW(OutputLock(folder / "other.h5"));
  }
  CHECK_NOTHROW(OutputLock(folder / "out.h5"));
  CHECK(std::filesystem::is_empty(folder.path()));
}

}  // namespace
}  // namespace pnsurvey::test
