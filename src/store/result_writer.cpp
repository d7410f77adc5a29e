#include "store/result_writer.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/long_list.hpp"

namespace pnsurvey {
namespace {

constexpr std::size_t kNumbersPerRound = 1 << 20;  // 8 MB starts a round whatever the time
constexpr std::size_t kMostNumbers = 2 * kNumbersPerRound;
constexpr double kLongestInterval = 10;
// Lanes finish out of order, so the newest results are scattered. Smaller blocks than this wait one
// round for their gaps to fill, so a result is saved within two intervals.
constexpr std::size_t kNumbersWorthWriting = 1 << 12;
constexpr std::size_t kLongColumn = 1 << 15;

}  // namespace

ResultWriter::ResultWriter(SharedFile& file, const Sheet& sheet) : file_(file), sheet_(sheet) {
  for (const Sheet::Column& column : sheet.columns) {
    const bool is_long = column.width >= kLongColumn;
    (is_long ? long_ : short_.columns).push_back(column);
    if (!is_long) short_.row_width += column.width;
  }
}

ResultWriter::LongLists ResultWriter::take_long_lists(RunResult& result) const {
  if (long_.empty()) return nullptr;
  std::vector<std::vector<double>> lists;
  for (const Sheet::Column& column : long_) {
    lists.push_back(std::move(result.*std::get<std::vector<double> RunResult::*>(column.field)));
    // An earlier job may have been killed while it wrote more into this cell.
    reserve_long(lists.back(), column.width);
    lists.back().resize(column.width, kNotComputed);
  }
  return std::make_shared<const decltype(lists)>(std::move(lists));
}

std::size_t ResultWriter::numbers_in(const Records& records) const {
  return records.cells.size() * sheet_.row_width;
}

void ResultWriter::add(std::uint64_t cell, RunResult&& result, Copies copies) {
  const LongLists lists = take_long_lists(result);
  std::unique_lock lock(mutex_);
  for (std::uint64_t copy = 0; copy < copies.with_result(); ++copy) {
    has_room_.wait(lock, [&] { return failed_ || numbers_in(arrived_) < kMostNumbers; });
    if (failed_) return;
    short_.pack(result, arrived_.rows);
    if (lists) arrived_.long_lists.push_back(lists);
    arrived_.statuses.push_back(result.status);
    arrived_.cells.push_back(cell + copy * copies.stride);
  }
}

bool ResultWriter::poll(bool hurry) {
  if (failed_) return true;
  try {
    return advance(hurry);
  } catch (...) {
    const std::scoped_lock lock(mutex_);
    failed_ = true;
    has_room_.notify_all();
    throw;
  }
}

bool ResultWriter::advance(bool hurry) {
  if (sync_.valid()) {
    if (sync_.wait_for(std::chrono::seconds(0)) == std::future_status::timeout) return false;
    sync_.get();
  }
  if (!unwritten_statuses_.empty()) {
    for (const StatusBlock& block : std::exchange(unwritten_statuses_, {})) {
      file_.write(sheet_.status, block.cells, block.statuses.data());
    }
    start_sync();
    return false;
  }

  // Often at first, so that a short job shows progress and an early kill loses little.
  const double now = elapsed_seconds();
  const double interval = std::clamp((now - started_) / 4, 0.2, kLongestInterval);
  const std::size_t held_back = waiting_.cells.size();
  {
    const std::scoped_lock lock(mutex_);
    if (arrived_.cells.empty() && held_back == 0) return true;
    if (!hurry && now - last_round_ < interval && numbers_in(arrived_) < kNumbersPerRound) {
      return false;
    }
    if (held_back == 0) std::swap(waiting_, arrived_);
    waiting_.append(arrived_, {0, arrived_.cells.size()}, short_.row_width);
    arrived_.clear();
    has_room_.notify_all();
  }
  last_round_ = now;
  write_data(hurry ? waiting_.cells.size() : held_back);
  if (!unwritten_statuses_.empty()) start_sync();
  return false;
}

void ResultWriter::write_data(std::size_t overdue) {
  const std::vector<std::uint64_t>& cells = waiting_.cells;
  std::vector<std::size_t> order(cells.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](std::size_t record) { return cells[record]; });

  Records kept;
  for (auto first = order.begin(); first != order.end();) {
    auto end = first + 1;
    while (end != order.end() && cells[*end] == cells[*(end - 1)] + 1) ++end;
    const std::span<const std::size_t> block(first, end);
    if (block.size() * sheet_.row_width >= kNumbersWorthWriting ||
        std::ranges::min(block) < overdue || numbers_in(kept) >= kNumbersPerRound) {
      write_block(block);
    } else {
      for (const std::size_t record : block) {
        kept.append(waiting_, {record, record + 1}, short_.row_width);
      }
    }
    first = end;
  }
  waiting_.clear();  // keeps its memory for the next round
  waiting_.append(kept, {0, kept.cells.size()}, short_.row_width);
}

void ResultWriter::write_block(std::span<const std::size_t> records) {
  const std::uint64_t first_cell = waiting_.cells[records.front()];
  StatusBlock block{{first_cell, first_cell + records.size()}, {}};
  by_column_.resize(records.size() * short_.row_width);
  for (std::size_t k = 0; k < records.size(); ++k) {
    const double* source = &waiting_.rows[records[k] * short_.row_width];
    double* target = by_column_.data();
    for (const Sheet::Column& column : short_.columns) {
      if (column.width == 1) {
        target[k] = *source;
      } else {
        std::copy_n(source, column.width, target + k * column.width);
      }
      source += column.width;
      target += records.size() * column.width;
    }
  }
  const double* values = by_column_.data();
  for (const Sheet::Column& column : short_.columns) {
    file_.write(column.array, block.cells, values);
    values += records.size() * column.width;
  }
  for (std::size_t n = 0; n < long_.size(); ++n) {
    for (std::size_t k = 0; k < records.size(); ++k) {
      file_.write(long_[n].array, {first_cell + k, first_cell + k + 1},
                  waiting_.long_lists[records[k]]->at(n).data());
    }
  }
  for (const std::size_t record : records) block.statuses.push_back(waiting_.statuses[record]);
  unwritten_statuses_.push_back(std::move(block));
}

void ResultWriter::start_sync() {
  // On a thread of its own, so that a slow disk does not hold up this rank's messages.
  // If no thread can be had, it happens at the next poll.
  sync_ = std::async(std::launch::async | std::launch::deferred, [this] { file_.sync(); });
}

void ResultWriter::Records::append(const Records& from, Range records, std::size_t row_width) {
  const auto copy = [records](auto& target, const auto& source, std::size_t width) {
    target.insert(target.end(), source.data() + records.begin * width,
                  source.data() + records.end * width);
  };
  copy(cells, from.cells, 1);
  copy(statuses, from.statuses, 1);
  copy(rows, from.rows, row_width);
  if (!from.long_lists.empty()) copy(long_lists, from.long_lists, 1);
}

void ResultWriter::Records::clear() {
  cells.clear();
  statuses.clear();
  rows.clear();
  long_lists.clear();
}

}  // namespace pnsurvey
