#include "store/copies.hpp"

#include <algorithm>

namespace pnsurvey {
namespace {

void repeat_array(SharedFile& file, ArrayId array, const Repetition& repetition) {
  const auto [source, target] = repetition;
  const std::uint64_t cell_bytes = file.layout().arrays[array].cell_bytes();
  std::vector<char> bytes(target.size() * cell_bytes);
  const std::uint64_t period = std::min(source.size(), target.size());
  file.read_round(array, source, target.begin - source.begin, period, bytes.data());
  for (std::uint64_t filled = period * cell_bytes; filled < bytes.size(); filled *= 2) {
    std::copy_n(bytes.data(), std::min(filled, bytes.size() - filled), &bytes[filled]);
  }
  file.write(array, target, bytes.data());
}

}  // namespace

void write_repetition(SharedFile& file, const Sheet& sheet, const Repetition& repetition) {
  for (const Sheet::Column& column : sheet.columns) repeat_array(file, column.array, repetition);
  file.sync();
  repeat_array(file, sheet.status, repetition);
  file.sync();
}

}  // namespace pnsurvey
