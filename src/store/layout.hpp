// Which arrays a survey's results file holds, and their shapes.
#pragma once

#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "kernel/run.hpp"
#include "survey/survey.hpp"

namespace pnsurvey {

inline constexpr std::int64_t kFormatVersion = 1;

inline constexpr std::array<std::string_view, 3> kAxisNames{"x", "y", "z"};

/// Files of earlier versions lack some of these datasets, and are continued without them.
inline constexpr std::array<std::string_view, 5> kLaterDatasets{
    "energy_round_off", "perturbation_error", "energy_scale", "initial_state", "velocity_history"};
/// The offset of such a dataset. HDF5's own records begin there, so no array can.
inline constexpr std::uint64_t kNotStored = 0;

/// A dataset that is read and written as raw bytes. Its cells run over the leading dimensions.
struct Array {
  std::string name;
  std::string long_name;
  std::vector<std::string> dimensions;
  std::uint64_t cells = 1;
  std::uint64_t width = 1;  ///< elements in a cell
  bool is_status = false;   ///< int8; all others are double

  [[nodiscard]] std::uint64_t cell_bytes() const {
    return width * (is_status ? 1 : sizeof(double));
  }
  [[nodiscard]] std::uint64_t bytes() const { return cells * cell_bytes(); }
};

/// An index into Layout::arrays.
using ArrayId = std::size_t;
/// A number, a list, or a place in RunResult::averages.
using ResultField =
    std::variant<double RunResult::*, std::vector<double> RunResult::*, std::size_t>;

/// The arrays that one status array vouches for.
struct Sheet {
  struct Column {
    ArrayId array;
    ResultField field;
    std::uint64_t width;
  };
  ArrayId status = 0;
  std::vector<Column> columns;
  std::uint64_t row_width = 0;

  /// Appends row_width numbers.
  void pack(const RunResult& result, std::vector<double>& rows) const;
};

struct Layout {
  /// Throws if a parameter of the formula has a name that the file needs.
  explicit Layout(const Survey& survey);

  std::vector<Array> arrays;
  Sheet runs;
  std::optional<Sheet> references;
  std::vector<ArrayId> table_columns;

  [[nodiscard]] ArrayId find(std::string_view name) const;
};

}  // namespace pnsurvey
