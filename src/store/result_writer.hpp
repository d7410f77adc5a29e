// Gathers one rank's results and saves them in blocks: data, sync, status, sync.
// In that order no crash, of the process or of the node, leaves a status without its data.
#pragma once

#include <condition_variable>
#include <future>
#include <mutex>

#include "store/copies.hpp"
#include "support/stop.hpp"

namespace pnsurvey {

class ResultWriter {
 public:
  ResultWriter(SharedFile& file, const Sheet& sheet);

  /// From any thread. Waits while the disk is behind, which bounds the memory.
  /// It takes the result's long histories.
  void add(std::uint64_t cell, RunResult&& result, Copies copies = {});

  /// From the thread that may call MPI. Does what is due without waiting for the disk; `hurry`
  /// makes everything due. True if all that was added is safe. After a throw, results are dropped.
  bool poll(bool hurry);

 private:
  /// One for each long column. The copies of a result share them.
  using LongLists = std::shared_ptr<const std::vector<std::vector<double>>>;

  struct Records {
    std::vector<std::uint64_t> cells;
    std::vector<Status> statuses;
    std::vector<double> rows;  ///< of the short columns
    std::vector<LongLists> long_lists;

    void append(const Records& from, Range records, std::size_t row_width);
    void clear();
  };
  struct StatusBlock {
    Range cells;
    std::vector<Status> statuses;
  };

  [[nodiscard]] LongLists take_long_lists(RunResult& result) const;
  [[nodiscard]] std::size_t numbers_in(const Records& records) const;
  bool advance(bool hurry);
  /// The first `overdue` of the waiting records are written whatever their neighbours.
  void write_data(std::size_t overdue);
  void write_block(std::span<const std::size_t> records);
  void start_sync();

  SharedFile& file_;
  const Sheet& sheet_;
  // Short columns are gathered over neighbouring cells. A long one is worth a write for each cell,
  // from the memory that the run left it in.
  Sheet short_;
  std::vector<Sheet::Column> long_;

  std::mutex mutex_;
  std::condition_variable has_room_;
  Records arrived_;
  bool failed_ = false;

  Records waiting_;
  std::vector<double> by_column_;  // room for the block being written
  std::vector<StatusBlock> unwritten_statuses_;
  std::future<void> sync_;
  double started_ = elapsed_seconds();
  double last_round_ = started_;
};

}  // namespace pnsurvey
