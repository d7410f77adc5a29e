// A results file of a test's own.
#pragma once

#include <fmt/format.h>

#include "store/create.hpp"
#include "store/results_file.hpp"
#include "support/scratch.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {

class ScratchResults {
 public:
  explicit ScratchResults(const Keys& keys)
      : survey(make_survey(Keys{"mass_ratio=1", "c=1", "qx=9", "step=1", "t_end=1"} + keys)),
        layout(survey) {
    create_results_file(path, survey, layout, "scalar");
    offsets = ResultsFile(path).offsets(layout);
  }

  /// Through HDF5, as a reader sees it.
  [[nodiscard]] std::vector<double> read(ArrayId id) const {
    const Array& array = layout.arrays[id];
    std::vector<double> values(array.cells * array.width);
    h5::read_elements(h5::open_dataset(h5::open_file(path), array.name), {0, values.size()},
                      H5T_NATIVE_DOUBLE, values.data());
    return values;
  }

  ScratchFolder folder;
  std::filesystem::path path = folder / "results.h5";
  Survey survey;
  Layout layout;
  std::vector<std::uint64_t> offsets;
};

inline std::string axis_of(std::string_view key, std::uint64_t count) {
  return count == 1 ? fmt::format("{}=[0.5]", key)
                    : fmt::format("{}={{from=0.1, to=0.9, count={}}}", key, count);
}

}  // namespace pnsurvey::test
