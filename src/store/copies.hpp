// A method that ignores λ computes the cells of the first λ, and the others are copies of those.
// A few copies are written with each result. Many would be as many scattered writes, so they are
// made from the file once the runs are done, in large blocks.
#pragma once

#include "store/shared_file.hpp"

namespace pnsurvey {

/// A result fills `count` cells, `stride` apart.
struct Copies {
  std::uint64_t count = 1;
  std::uint64_t stride = 0;

  /// How many of them, from the first on, are written with the result.
  [[nodiscard]] std::uint64_t with_result() const {
    constexpr std::uint64_t kFew = 16;
    return count <= kFew ? count : 1;
  }
};

/// The cells of `target` repeat those of `source`, round and round from the end of `source` on.
struct Repetition {
  Range source;
  Range target;
};

/// Saves a repetition's target: data, sync, status, sync. It holds one array's part in memory.
void write_repetition(SharedFile& file, const Sheet& sheet, const Repetition& repetition);

}  // namespace pnsurvey
