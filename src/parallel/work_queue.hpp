// The runs that a rank holds and has not started. Its workers take them one lane at a time.
#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>

#include "parallel/runs_in_flight.hpp"
#include "support/range.hpp"

namespace pnsurvey {

/// Whatever a pass reads from the file for a range of runs. The scheduler only carries it.
struct TaskInputs;

struct Task {
  std::uint64_t cell = 0;
  std::shared_ptr<const TaskInputs> inputs;
};

class WorkQueue {
 public:
  // For workers.

  /// Waits for work, and tells its first cell. Nothing once the pass is over.
  std::optional<std::uint64_t> wait_for_work();
  /// The next task, if there is one now and it lies in `cells`.
  std::optional<Task> take(Range cells);
  /// Holds until the next note for that cell, or its end.
  void note_in_flight(std::uint64_t cell, const RunsInFlight& progress);
  /// `seconds` is the part of its thread's time that the cell took.
  void count_finished(std::uint64_t cell, double seconds);
  [[nodiscard]] bool cancelled() const { return cancelled_.load(std::memory_order_relaxed); }

  // For the thread that talks to the dispatcher.

  struct Level {
    std::uint64_t queued;
    bool starved;  ///< a worker found nothing since the last push
  };
  [[nodiscard]] Level level();
  [[nodiscard]] std::uint64_t finished() const { return finished_; }
  struct Tally {
    std::uint64_t finished;
    double spent;  ///< the sum of their costs
    RunsInFlight in_flight;
  };
  /// All of one moment, so that no run counts twice.
  [[nodiscard]] Tally tally();
  /// From now on the costs of these cells are kept, until `take_sample_costs` is called.
  void expect_timing_samples(const std::vector<Range>& cells);
  std::vector<std::pair<std::uint64_t, double>> take_sample_costs();
  void push(Range cells, std::shared_ptr<const TaskInputs> inputs);
  /// Removes half of the runs beyond the first `reserve`, from the far end. It rounds up to whole
  /// vectors of `lanes` runs, since two half-filled vectors take twice as long as a full one.
  std::vector<Range> give_back(std::uint64_t reserve, std::uint64_t lanes);
  /// Removes all runs beyond the first `reserve`.
  std::vector<Range> give_back_all(std::uint64_t reserve);
  /// No more will come.
  void close();
  /// Drops what is queued, and tells workers to drop what they hold.
  void cancel();
  /// Sleeps, but wakes when a worker first runs dry or calls `nudge`.
  void rest(std::chrono::microseconds longest);
  void nudge();

 private:
  struct Chunk {
    Range cells;
    std::shared_ptr<const TaskInputs> inputs;
  };
  void note_starved();
  std::vector<Range> remove_last(std::uint64_t runs);

  std::mutex mutex_;
  std::condition_variable has_work_, needs_attention_;
  std::deque<Chunk> chunks_;
  std::uint64_t queued_ = 0;
  bool starved_ = false;
  bool closed_ = false;
  bool nudged_ = false;
  std::set<std::uint64_t> timing_samples_;
  std::vector<std::pair<std::uint64_t, double>> sample_costs_;
  std::atomic<std::uint64_t> finished_ = 0;
  double spent_ = 0;
  std::map<std::uint64_t, RunsInFlight> in_flight_;
  alignas(64) std::atomic<bool> cancelled_ = false;  // read at every step, so alone in its line
};

}  // namespace pnsurvey
