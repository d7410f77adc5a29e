// A population of binaries from a CSV file. It is streamed, never held in memory.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "survey/keys.hpp"

namespace pnsurvey {

struct TableSummary {
  static constexpr std::uint64_t kMostRows = 1'000'000'000;

  std::vector<KeyId> columns;  ///< in the order of kKeys, whatever their order in the file
  std::uint64_t rows = 0;
  std::uint64_t checksum = 0;
  std::vector<std::string> warnings = {};

  [[nodiscard]] std::vector<std::string_view> column_names() const {
    std::vector<std::string_view> names;
    names.reserve(columns.size());
    for (const KeyId column : columns) names.push_back(kKeys[column].name);
    return names;
  }
};

using RowVisitor = std::function<void(std::span<const double> row)>;

/// Checks every cell, and gives each row to `visit` in the order of `columns`.
TableSummary read_table(const std::filesystem::path& path, const RowVisitor& visit = {});

}  // namespace pnsurvey
