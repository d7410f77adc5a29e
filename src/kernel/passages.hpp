// A run's passages through its periapsis, and the frequencies that follow from them.
#pragma once

#include "kernel/events.hpp"

namespace pnsurvey {

struct StepWithPassage {
  double duration;
  bool ends_rising;
  bool holds_one;  ///< and plainly no more
};

/// The minima of r in a step. The step and its trace differ by the method's error, and that must
/// neither lose nor double one at their ends.
std::vector<Occurrence> find_passages(Trace& trace, const RunSpec& spec,
                                      const StepWithPassage& step);

class PassageTally {
 public:
  /// Takes a passage at this time of the run. False if it is the start itself, or so shallow that
  /// errors may have made it: the orbit's eccentricity there is below `least_eccentricity`.
  bool add(double time, const Occurrence& passage, double least_eccentricity);
  /// Adds passages of which only the number is known.
  void add_unseen(double count) { count_ += count; }
  void give_up() { is_too_round_ = true; }

  [[nodiscard]] double count() const { return count_; }
  [[nodiscard]] double last_time() const { return last_time_; }
  [[nodiscard]] bool is_too_round() const { return is_too_round_; }
  void report(double least_eccentricity, RunResult& result) const;

 private:
  double count_ = 0;
  double first_time_ = 0, first_angle_ = 0, last_time_ = 0, last_angle_ = 0;
  bool is_too_round_ = false;
};

}  // namespace pnsurvey
