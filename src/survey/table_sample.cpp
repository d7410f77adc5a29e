#include "survey/table_sample.hpp"

#include <algorithm>

namespace pnsurvey {

void TableSampler::add(std::uint64_t line, std::span<const double> values) {
  const auto keep_in = [&](TableRow& row) {
    row.line = line;
    row.values.assign(values.begin(), values.end());
  };
  if (++seen_ <= kRandomRows) {
    keep_in(drawn_.emplace_back());
  } else if (const std::uint64_t slot = random_() % seen_; slot < kRandomRows) {
    keep_in(drawn_[slot]);
  }
  if (seen_ == 1) least_ = greatest_ = std::vector(values.size(), drawn_[0]);
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (values[k] < least_[k].values[k]) keep_in(least_[k]);
    if (values[k] > greatest_[k].values[k]) keep_in(greatest_[k]);
  }
}

std::vector<TableRow> TableSampler::rows() const {
  std::vector<TableRow> rows = drawn_;
  rows.insert(rows.end(), least_.begin(), least_.end());
  rows.insert(rows.end(), greatest_.begin(), greatest_.end());
  std::ranges::sort(rows, {}, &TableRow::line);
  const auto same_line = [](const TableRow& a, const TableRow& b) { return a.line == b.line; };
  rows.erase(std::unique(rows.begin(), rows.end(), same_line), rows.end());
  return rows;
}

}  // namespace pnsurvey
