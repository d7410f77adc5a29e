#pragma once

#include <cstdint>
#include <vector>

namespace pnsurvey {

/// The cells from `begin` up to but not including `end`, in storage order.
struct Range {
  std::uint64_t begin = 0;
  std::uint64_t end = 0;

  [[nodiscard]] std::uint64_t size() const { return end - begin; }
  bool operator==(const Range&) const = default;
};

/// Appends a range, merging it with the last one if they touch.
inline void append(std::vector<Range>& ranges, Range range) {
  if (!ranges.empty() && ranges.back().end == range.begin) {
    ranges.back().end = range.end;
  } else {
    ranges.push_back(range);
  }
}

inline std::uint64_t total_size(const std::vector<Range>& ranges) {
  std::uint64_t total = 0;
  for (const Range& range : ranges) total += range.size();
  return total;
}

}  // namespace pnsurvey
