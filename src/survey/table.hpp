// A population of binaries from a CSV file. It is streamed, never held in memory.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "survey/keys.hpp"
#include "survey/table_sample.hpp"

namespace pnsurvey {

struct RowMassRatio {
  std::uint64_t line;
  double ratio;
};

struct TableSummary {
  static constexpr std::uint64_t kMostRows = 1'000'000'000;

  std::vector<KeyId> columns;  ///< in the order of kKeys, whatever their order in the file
  std::uint64_t rows = 0;
  std::uint64_t checksum = 0;
  std::vector<std::string> warnings = {};
  std::vector<TableRow> sample = {};
  /// The least and the greatest m1/m2 by the columns of masses, if there are any.
  std::vector<RowMassRatio> extreme_mass_ratios = {};
};

using RowVisitor = std::function<void(std::span<const double> row)>;

/// Checks every cell, and gives each row to `visit` in the order of `columns`.
TableSummary read_table(const std::filesystem::path& path, const SurveyKeys& keys,
                        const RowVisitor& visit = {});

}  // namespace pnsurvey
