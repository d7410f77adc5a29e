// How long a pass has left.
//
// Cells are worked through in order, and their costs may differ a hundredfold from one end of the
// grid to the other. So a long pass moves an even spread of its cells, the timing samples, to the
// front. The cost of each then stands for the stretch of cells that it was taken from.
#pragma once

#include <deque>
#include <map>
#include <optional>

#include "parallel/runs_in_flight.hpp"
#include "support/range.hpp"

namespace pnsurvey {

/// Times are in seconds since the pass began, and costs in seconds of one thread.
class PassProgress {
 public:
  PassProgress(std::uint64_t runs, std::size_t ranks) : runs_(runs), in_flight_(ranks) {}

  void count_finished(std::uint64_t runs, double cost);
  void note_sample_cost(std::uint64_t cell, double cost);
  void note_in_flight(std::size_t rank, const RunsInFlight& runs) { in_flight_.at(rank) = runs; }
  [[nodiscard]] std::uint64_t runs_finished() const { return finished_; }
  [[nodiscard]] RunsInFlight in_flight() const;

  [[nodiscard]] bool needs_timing_samples(double now) const;
  /// Sorts the cells that no rank has started, moves the timing samples to the front, and returns
  /// those.
  std::vector<Range> pick_timing_samples(std::deque<Range>& pool);

  /// Nothing while there is too little to go by.
  [[nodiscard]] std::optional<double> seconds_left(double now) const;

 private:
  [[nodiscard]] double seconds_at_mean_rate(double now) const;
  [[nodiscard]] bool is_worth_sampling(double now) const;
  [[nodiscard]] std::optional<double> cost_left() const;

  std::uint64_t runs_;
  std::vector<RunsInFlight> in_flight_;  ///< by rank
  std::uint64_t finished_ = 0;
  double spent_ = 0;
  bool picked_ = false;
  std::map<std::uint64_t, std::optional<double>> sample_costs_;
  double stretch_ = 0;  ///< the cells that a timing sample stands for, itself left out
};

}  // namespace pnsurvey
