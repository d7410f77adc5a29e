// Notices ranks that have fallen silent. MPI may wait for ever on a node that has left the network.
#pragma once

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

namespace pnsurvey {

class SilenceWatch {
 public:
  struct Silence {
    int first_rank;
    std::size_t ranks;
  };

  SilenceWatch(int ranks, double patience)
      : heard_at_(static_cast<std::size_t>(ranks), 0.0), patience_(patience) {}

  /// A rank that has finished has nothing more to say.
  void hear(int rank, bool has_finished) {
    std::optional<double>& heard_at = heard_at_[static_cast<std::size_t>(rank)];
    if (heard_at) heard_at = has_finished ? std::nullopt : std::optional(listened_);
  }

  /// Tells of a silence once, and of another only after every rank has spoken again.
  std::optional<Silence> look(double now) {
    if (now - last_look_ < kSecondsBetweenLooks) return std::nullopt;
    // Time in which the listener was itself suspended or blocked does not count.
    listened_ += std::min(now - std::exchange(last_look_, now), 2 * kSecondsBetweenLooks);
    const auto is_silent = [this](const std::optional<double>& heard_at) {
      return heard_at && listened_ - *heard_at >= patience_;
    };
    const auto count = static_cast<std::size_t>(std::ranges::count_if(heard_at_, is_silent));
    if (std::exchange(has_told_, count > 0) || count == 0) return std::nullopt;
    const auto first = std::ranges::find_if(heard_at_, is_silent) - heard_at_.begin();
    return Silence{static_cast<int>(first), count};
  }

 private:
  static constexpr double kSecondsBetweenLooks = 0.5;

  std::vector<std::optional<double>> heard_at_;
  double patience_;
  double listened_ = 0, last_look_ = 0;
  bool has_told_ = false;
};

}  // namespace pnsurvey
