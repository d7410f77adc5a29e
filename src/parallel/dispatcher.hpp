// Decides which rank gets which runs. It lives on rank 0 beside that rank's own work.
//
// Ranks ask for several seconds of work at a time, which keeps messages rare and writes large. The
// cost of a run is not known in advance, so when the pool is dry and a rank is still asking, the
// others hand back half of what they have not started.
#pragma once

#include <deque>
#include <functional>

#include "parallel/message.hpp"
#include "parallel/pass_progress.hpp"

namespace pnsurvey {

class Dispatcher {
 public:
  using Send = std::function<void(int rank, const Message&)>;

  /// `least_grant` is what fills a vector: fewer runs than that take just as long.
  Dispatcher(int ranks, const std::vector<Range>& pending, std::uint64_t least_grant, Send send);

  void receive(int rank, const Message& message);
  /// Answers the requests that can be answered at this time, in seconds since the pass began.
  void serve(double now);
  /// Call before `serve` for a better time left. At most once, it takes back all unstarted runs
  /// to hand out the timing samples first.
  void sample_if_needed(double now);

  [[nodiscard]] const PassProgress& progress() const { return progress_; }

 private:
  struct Rank {
    bool may_hold_unstarted = false;
    bool owes_return = false;
  };

  std::vector<Range> take(std::uint64_t wanted);
  void recall(double now, Message::Kind kind);
  void tell_all(const Message& message);

  std::vector<Rank> ranks_;
  std::deque<Range> pool_;
  std::uint64_t pool_size_;
  std::uint64_t least_grant_;
  Send send_;
  std::deque<std::pair<int, std::uint64_t>> requests_;
  std::size_t returns_owed_ = 0;
  std::size_t ranks_finished_ = 0;
  PassProgress progress_;
  bool gathering_for_timing_samples_ = false;
  double next_recall_ = 0;
  bool stopping_ = false;
};

}  // namespace pnsurvey
