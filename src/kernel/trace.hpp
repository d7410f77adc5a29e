// The inside of a step: the orbit from the step's start on, piece by piece. A trace solves the
// equations themselves, so it is as accurate as its start however long the step was.
#pragma once

#include "kernel/piece.hpp"

namespace pnsurvey {

class Trace {
 public:
  /// Enough for a sample.
  static constexpr double kRoundOff = 4e-15;

  Trace(const PieceSolver& solver, const Instant& start, double accuracy,
        bool with_deviation = false)
      : solver_(solver), start_(start), accuracy_(accuracy), with_deviation_(with_deviation) {}

  /// Solves the next piece, which ends no later than `limit`. False at the limit, and where the
  /// orbit cannot be followed. Times count from the trace's start.
  bool advance(double limit);

  [[nodiscard]] const Instant& start() const { return start_; }
  [[nodiscard]] const Piece& piece() const { return piece_; }
  /// Where that piece ends.
  [[nodiscard]] double reached() const { return end_; }
  [[nodiscard]] double time_at(double x) const { return begin_ + (end_ - begin_) * (x + 1) / 2; }
  [[nodiscard]] double place_at(double time) const {
    return 2 * (time - begin_) / (end_ - begin_) - 1;
  }

 private:
  const PieceSolver& solver_;
  Instant start_;
  double accuracy_;
  bool with_deviation_;
  Piece piece_;
  double begin_ = 0, end_ = 0;
  double angle_ = 0;  // of the next piece
};

/// The time in which an orbit moves by about a radian there.
double radian_time(const Cartesian<double>& z);

}  // namespace pnsurvey
