// A few rows that stand for a table of any size.
#pragma once

#include <cstdint>
#include <random>
#include <span>
#include <vector>

namespace pnsurvey {

struct TableRow {
  std::uint64_t line = 0;
  std::vector<double> values;
};

/// Keeps a seeded random sample, and the rows that hold each column's least and greatest value.
class TableSampler {
 public:
  static constexpr std::size_t kRandomRows = 256;

  void add(std::uint64_t line, std::span<const double> values);
  /// In the order of the file.
  [[nodiscard]] std::vector<TableRow> rows() const;

 private:
  std::mt19937_64 random_{1};
  std::uint64_t seen_ = 0;
  std::vector<TableRow> drawn_, least_, greatest_;
};

}  // namespace pnsurvey
