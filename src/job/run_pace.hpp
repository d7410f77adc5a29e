// How fast one run advances, from the kernel's notes of its progress.
#pragma once

#include <optional>

namespace pnsurvey {

/// Times are those of any one clock, and shares are of the run's work.
class RunPace {
 public:
  void note(double time, double share) {
    // An inspiral's share wavers within an orbit. Only a new start halves it.
    if (!first_ || share < last_.share / 2) first_ = {time, share};
    last_ = {time, share};
  }

  [[nodiscard]] double time() const { return last_.time; }
  [[nodiscard]] double share() const { return last_.share; }

  // Since the first note, or since the run last started again.
  [[nodiscard]] double seconds_watched() const { return first_ ? last_.time - first_->time : 0; }
  [[nodiscard]] double share_watched() const { return first_ ? last_.share - first_->share : 0; }

  /// From the last note on. Nothing until the run has been seen to advance.
  [[nodiscard]] std::optional<double> seconds_left() const {
    if (!(share_watched() > 0)) return std::nullopt;
    return (1 - share()) * seconds_watched() / share_watched();
  }

 private:
  struct Note {
    double time = 0, share = 0;
  };
  std::optional<Note> first_;
  Note last_;
};

}  // namespace pnsurvey
