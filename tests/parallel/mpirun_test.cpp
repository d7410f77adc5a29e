// The built engine under real mpirun, and on processors that lack wide vectors.
#include <fmt/format.h>

#include <bit>
#include <fstream>

#include "store/hdf5.hpp"
#include "store/layout.hpp"
#include "support/catch.hpp"
#include "support/scratch.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

namespace fs = std::filesystem;

class Scratch {
 public:
  /// Runs the engine behind `launcher`, and returns its results file.
  [[nodiscard]] fs::path run(const std::string& launcher, const Survey& survey,
                             const std::string& options = "") const {
    std::ofstream(folder_ / "survey.toml") << survey.text();
    const std::string command =
        fmt::format("cd '{}' && {} '{}' run survey.toml --overwrite --quiet {}",
                    folder_.path().string(), launcher, PNSURVEY_ENGINE, options);
    CAPTURE(command);
    REQUIRE(std::system(command.c_str()) == 0);
    return folder_ / "survey.h5";
  }

 private:
  ScratchFolder folder_;
};

std::string mpirun(int ranks) {
  return fmt::format(
      "OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_plm_rsh_agent=false "
      "OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe "
      "OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl_tcp_if_include=lo '{}' -n {}",
      PNSURVEY_MPIRUN, ranks);
}

using Bits = std::map<std::string, std::vector<std::uint64_t>>;

Bits stored_bits(const fs::path& path, const Layout& layout) {
  const h5::Handle file = h5::open_file(path);
  Bits bits;
  for (const Array& array : layout.arrays) {
    if (array.name == "cpu_seconds") continue;
    std::vector<std::uint64_t>& values = bits[array.name];
    values.resize(array.cells * array.width);
    h5::read_elements(h5::open_dataset(file, array.name), {0, values.size()}, H5T_NATIVE_DOUBLE,
                      values.data());
  }
  return bits;
}

/// What the file must hold, from the kernel alone.
Bits computed_bits(const Keys& keys, const Layout& layout, const Kernel& kernel) {
  Bits bits;
  for (const RunResult& run : run_all(keys, kernel)) {
    bits["status"].push_back(std::bit_cast<std::uint64_t>(static_cast<double>(run.status)));
    for (const Sheet::Column& column : layout.runs.columns) {
      std::vector<double> values;
      Sheet{0, {column}}.pack(run, values);
      for (const double x : values) {
        bits[layout.arrays[column.array].name].push_back(std::bit_cast<std::uint64_t>(x));
      }
    }
  }
  bits.erase("cpu_seconds");
  return bits;
}

Keys grid_of(std::size_t runs) {
  return chaotic_orbit() +
         Keys{"step=2", "t_end=1501", "samples=3", "escape_radius=40",
              runs == 1 ? "py=0.4" : fmt::format("py={{from=0.1, to=0.6, count={}}}", runs)};
}

TEST_CASE("1 to 4 ranks write the same bits, with fewer and more runs than lanes") {
  const Scratch scratch;
  const std::size_t width = widest_kernel().lanes;
  for (const Keys& keys :
       {grid_of(1), grid_of(std::max<std::size_t>(width - 1, 1)), grid_of(width + 1),
        grid_of(5 * width) + Keys{"method=[IRK8,FCRK8,Semi4]", "flow_lambda=[0.2, 0.5]"}}) {
    const Survey survey = make_survey(keys);
    const Layout layout(survey);
    const Bits expected = computed_bits(keys, layout, widest_kernel());
    for (const int ranks : {1, 2, 3, 4}) {
      CAPTURE(survey.describe_size(), ranks);
      const fs::path file =
          scratch.run(mpirun(ranks), survey, fmt::format("--threads {}", 1 + ranks % 2));
      CHECK(stored_bits(file, layout) == expected);
    }
  }
}

#ifdef __x86_64__
TEST_CASE("the one binary runs on older processors, and mixed ranks use what they share") {
  if (std::system("command -v qemu-x86_64 >/dev/null") != 0) {
    WARN("SKIPPED: qemu-x86_64 (Debian and Ubuntu: qemu-user) emulates the older processors");
    return;
  }
  const Scratch scratch;
  const Keys keys = grid_of(5) + Keys{"t_end=40", "method=[IRK4,FCRK4,Semi4]"};
  const Survey survey = make_survey(keys);
  const Layout layout(survey);
  const auto expect = [&](const std::string& launcher, std::size_t index) {
    if (index > widest_instruction_set()) return;
    const InstructionSet& set = instruction_sets()[index];
    const fs::path file = scratch.run(launcher, survey, "--threads 1");
    CAPTURE(launcher);
    CHECK(h5::read_text(h5::open_file(file), "instruction_set") == set.name);
    CHECK(stored_bits(file, layout)["final_state"] ==
          computed_bits(keys, layout, *set.kernel)["final_state"]);
  };
  expect("qemu-x86_64 -cpu qemu64", 0);
  expect("qemu-x86_64 -cpu Nehalem", 1);
  expect(
      fmt::format(
          "{} '{}' run survey.toml --overwrite --quiet --threads 1 : -n 1 qemu-x86_64 -cpu Nehalem",
          mpirun(1), PNSURVEY_ENGINE),
      1);
}
#endif

}  // namespace
}  // namespace pnsurvey::test
