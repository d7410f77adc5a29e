#include "parallel/pass.hpp"

#include <fmt/format.h>
#include <omp.h>

#include <algorithm>

#include "parallel/channel.hpp"
#include "parallel/dispatcher.hpp"
#include "parallel/silence_watch.hpp"
#include "support/error.hpp"
#include "support/stop.hpp"

namespace pnsurvey {
namespace {

using enum Message::Kind;
using std::chrono::microseconds;

constexpr double kSecondsPerGrant = 10;
constexpr double kSecondsInReserve = 0.1;  // covers the wait for the next grant
constexpr double kRateWindow = 0.02;
constexpr double kMissedReportsOfSilence = 5;
constexpr microseconds kShortestRest(100);
constexpr microseconds kLongestRest(8000);

/// One rank's part in a pass. Its main thread runs `communicate`, the others `work`.
class RankAgent {
 public:
  RankAgent(const World& world, const Pass& pass)
      : pass_(pass),
        report_interval_(std::max(0.1, world.size() * 1e-3)),
        silence_(world.is_root() ? world.size() : 0, seconds_of_silence()) {
    if (!world.is_root()) return;
    dispatcher_.emplace(world.size(), pass.pending, pass.lanes, [this](int rank, const Message& m) {
      channel_.send(rank, Channel::kRank, m);
    });
  }

  void work() {
    guarded([&] { pass_.work(queue_); });
    ++workers_ended_;
    queue_.nudge();
  }

  PassOutcome communicate(int workers) {
    if (workers == 0) {
      guarded([] {
        throw std::runtime_error("OpenMP allows no second thread: raise OMP_THREAD_LIMIT");
      });
    }
    for (microseconds rest = kShortestRest; !closed_;) {
      const std::uint64_t sent_before = channel_.sent_count();
      bool heard = false;
      while (!closed_) {
        const auto incoming = channel_.receive(Channel::kRank);
        if (!incoming) break;
        obey(incoming->second);
        heard = true;
      }
      if (!finished_) save_and_report(workers_ended_ == workers);
      // Also when finished: only rank 0 knows the job's end, and a signal may reach one rank alone.
      if (!closed_) ask_for_stop_if_due();
      if (dispatcher_ && !closed_) dispatch(*dispatcher_);
      // One message tends to bring another; in between, waking rarely leaves the core to a worker.
      const bool busy = heard || channel_.sent_count() != sent_before;
      rest = busy ? kShortestRest : std::min(rest + rest / 2, kLongestRest);
      if (!closed_) queue_.rest(rest);
    }
    discard_late_messages();
    return {queue_.finished(), channel_.sent_count(), stop_cause_, error_};
  }

 private:
  /// Keeps the first error, so that the rank can still see the protocol through to its end.
  void guarded(const std::function<void()>& action) {
    try {
      action();
    } catch (...) {
      if (!failed_.exchange(true)) error_ = std::current_exception();
    }
  }

  void tell(const Message& message) {
    channel_.send(0, Channel::kDispatcher, message);
    ++told_;
  }

  /// A request to stop may cross the close, and must not be left for the next pass to find.
  void discard_late_messages() {
    const std::uint64_t told_by_all = World::sum(told_);
    while (dispatcher_ && dispatched_ < told_by_all) {
      if (channel_.receive(Channel::kDispatcher)) ++dispatched_;
    }
  }

  void obey(const Message& message) {
    switch (message.kind) {
      case kGrant:
        asking_ = false;
        guarded([&] {
          for (const Range& cells : message.ranges) queue_.push(cells, pass_.load(cells));
        });
        break;
      case kRecall:
      case kRecallAll:
        if (!finished_) {
          std::vector<Range> ranges = message.kind == kRecall
                                          ? queue_.give_back(reserve(), pass_.lanes)
                                          : queue_.give_back_all(reserve());
          tell({kReturn, queue_.level().queued, std::move(ranges)});
        }
        break;
      case kTimingSamples:
        queue_.expect_timing_samples(message.ranges);
        break;
      case kExhausted:
        queue_.close();
        break;
      case kStop:
        stop(static_cast<int>(message.number));
        break;
      default:
        closed_ = true;
    }
  }

  void stop(int cause) {
    if (stop_cause_ == kNoStop) stop_cause_ = cause;
    request_stop(cause);  // for the threads of this rank that hear no messages
    queue_.cancel();
  }

  void ask_for_stop_if_due() {
    const int cause = failed_ ? kOtherRankFailed : stop_cause();
    if (cause == kNoStop || stop_cause_ != kNoStop) return;
    stop(cause);
    tell({kAskStop, static_cast<std::uint64_t>(cause)});
  }

  void save_and_report(bool workers_ended) {
    bool saved = true;
    guarded([&] { saved = pass_.save(workers_ended); });
    ask_for_stop_if_due();

    const double now = elapsed_seconds();
    const std::uint64_t done = queue_.finished();
    measure_rate(now, done);
    finished_ = workers_ended && saved;
    // Runs that are only in flight are worth fewer messages.
    const double interval = report_interval_ * (done > reported_ ? 1 : 5);
    if (finished_ || now - last_report_ >= interval) report_progress(now);
    if (!asking_ && stop_cause_ == kNoStop) ask_if_low();
  }

  void report_progress(double now) {
    const auto [done, spent, in_flight] = queue_.tally();
    const bool has_news = finished_ || done > reported_ || in_flight.count > 0;
    if (!has_news && now - last_report_ < longest_report_interval()) return;
    for (const auto& [cell, cost] : queue_.take_sample_costs())
      tell({kSampleTimed, cell, {}, cost});
    tell({finished_ ? kFinished : kProgress,
          done - reported_,
          {},
          spent - spent_reported_,
          in_flight});
    spent_reported_ = spent;
    reported_ = done;
    last_report_ = now;
  }

  [[nodiscard]] double longest_report_interval() const {
    return std::max(3.0, 5 * report_interval_);
  }

  [[nodiscard]] double seconds_of_silence() const {
    return kMissedReportsOfSilence * longest_report_interval();
  }

  void warn_of_silence(double now) {
    const auto silence = silence_.look(now);
    if (!silence) return;
    warn(fmt::format(
        "rank {}{} has not answered for {:.0f} s, and the job waits for it. If its node is lost, "
        "end the job and run the same command again, without --overwrite",
        silence->first_rank,
        silence->ranks > 1 ? fmt::format(", like {} more,", silence->ranks - 1) : "",
        seconds_of_silence()));
  }

  /// Runs per second. Slow runs end in bursts, so a window with none is stretched, not closed.
  void measure_rate(double now, std::uint64_t done) {
    const double seconds = now - window_start_;
    if (seconds < kRateWindow) return;
    const auto runs = static_cast<double>(done - done_at_window_start_);
    if (runs == 0) {
      rate_ = std::min(rate_, static_cast<double>(all_lanes()) / seconds);
      return;
    }
    rate_ = runs / seconds;
    window_start_ = now;
    done_at_window_start_ = done;
  }

  void ask_if_low() {
    const auto [queued, starved] = queue_.level();
    if (queued >= reserve() && !(queued == 0 && starved)) return;
    const auto for_a_while = static_cast<std::uint64_t>(rate_ * kSecondsPerGrant);
    tell({kRequest, std::max(all_lanes(), std::min(for_a_while, pass_.largest_grant))});
    asking_ = true;
  }

  [[nodiscard]] std::uint64_t reserve() const {
    return std::min(static_cast<std::uint64_t>(rate_ * kSecondsInReserve), pass_.largest_grant);
  }

  [[nodiscard]] std::uint64_t all_lanes() const {
    return pass_.lanes * static_cast<std::uint64_t>(pass_.plan.threads);
  }

  void dispatch(Dispatcher& dispatcher) {
    // Bounded, so that a stream of messages cannot keep this rank from its own saving.
    for (int count = 0; count < 4096; ++count) {
      const auto incoming = channel_.receive(Channel::kDispatcher);
      if (!incoming) break;
      dispatcher.receive(incoming->first, incoming->second);
      silence_.hear(incoming->first, incoming->second.kind == kFinished);
      ++dispatched_;
    }
    const double now = elapsed_seconds() - started_;
    warn_of_silence(now);
    if (pass_.takes_timing_samples) dispatcher.sample_if_needed(now);
    if (pass_.show_progress && stop_cause_ == kNoStop) {
      guarded([&] { pass_.show_progress(dispatcher.progress(), now); });
    }
    dispatcher.serve(now);
  }

  WorkQueue queue_;
  const Pass& pass_;
  Channel channel_;
  std::optional<Dispatcher> dispatcher_;
  std::exception_ptr error_;
  std::atomic<int> workers_ended_ = 0;
  std::atomic<bool> failed_ = false;
  int stop_cause_ = kNoStop;
  bool asking_ = false, finished_ = false, closed_ = false;
  double started_ = elapsed_seconds();
  double rate_ = 0, window_start_ = started_;
  double report_interval_, last_report_ = 0, spent_reported_ = 0;
  SilenceWatch silence_;
  std::uint64_t done_at_window_start_ = 0, reported_ = 0;
  std::uint64_t told_ = 0, dispatched_ = 0;
};

}  // namespace

PassOutcome run_pass(const World& world, const Pass& pass) {
  RankAgent agent(world, pass);
  PassOutcome outcome;
  omp_set_dynamic(0);
  // The extra thread sleeps nearly all the time.
#pragma omp parallel num_threads(pass.plan.threads + 1) default(none) shared(agent, outcome, pass)
  {
    unbind_thread(pass.plan.free_to_use);
    if (omp_get_thread_num() == 0) {
      outcome = agent.communicate(omp_get_num_threads() - 1);
    } else {
      agent.work();
    }
  }
  return outcome;
}

}  // namespace pnsurvey
