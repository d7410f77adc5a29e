// The scheduling protocol, with simulated ranks and messages that are delayed at random.
#include "parallel/dispatcher.hpp"

#include <random>

#include "parallel/work_queue.hpp"
#include "support/catch.hpp"

namespace pnsurvey::test {
namespace {

using enum Message::Kind;

struct SimulatedRank {
  WorkQueue queue;
  std::deque<Message> inbox, outbox;
  std::uint64_t busy_for = 0;
  bool asking = false, exhausted = false, finished = false, closed = false;

  void read_one() {
    const Message message = std::move(inbox.front());
    inbox.pop_front();
    if (message.kind == kTimingSamples) queue.expect_timing_samples(message.ranges);
    if (message.kind == kGrant) {
      for (const Range& cells : message.ranges) queue.push(cells, nullptr);
    }
    asking = asking && message.kind != kGrant;
    exhausted = exhausted || message.kind == kExhausted;
    closed = message.kind == kClose;
    if ((message.kind == kRecall || message.kind == kRecallAll) && !finished) {
      std::vector<Range> ranges =
          message.kind == kRecall ? queue.give_back(0, 1) : queue.give_back_all(0);
      outbox.push_back({kReturn, queue.level().queued, std::move(ranges)});
    }
  }

  /// One tick. `start` gives the cost of a cell in ticks.
  void work(const std::function<std::uint64_t(std::uint64_t)>& start) {
    if (finished || (busy_for > 0 && --busy_for > 0)) return;
    if (const auto task = queue.take({0, UINT64_MAX})) {
      busy_for = start(task->cell);
      queue.count_finished(task->cell, static_cast<double>(busy_for));
      for (const auto& [cell, cost] : queue.take_sample_costs())
        outbox.push_back({kSampleTimed, cell, {}, cost});
    } else if (exhausted) {
      outbox.push_back({kFinished, queue.finished()});
      finished = true;
    } else if (!std::exchange(asking, true)) {
      outbox.push_back({kRequest, 100000});
    }
  }
};

/// The ticks until every rank has been told to close.
std::uint64_t simulate(std::size_t rank_count, const std::vector<Range>& pending, unsigned seed,
                       const std::function<std::uint64_t(std::uint64_t)>& start) {
  std::mt19937 random(seed);
  std::vector<SimulatedRank> ranks(rank_count);
  Dispatcher dispatcher(static_cast<int>(rank_count), pending, 8,
                        [&](int rank, const Message& sent) {
                          ranks[static_cast<std::size_t>(rank)].inbox.push_back(sent);
                        });
  std::uint64_t tick = 0;
  for (; !std::ranges::all_of(ranks, &SimulatedRank::closed) && tick < 10'000'000; ++tick) {
    for (std::size_t k = 0; k < rank_count; ++k) {
      SimulatedRank& rank = ranks[k];
      if (!rank.inbox.empty() && random() % 2 == 0) rank.read_one();
      rank.work(start);
      if (!rank.outbox.empty() && random() % 2 == 0) {
        dispatcher.receive(static_cast<int>(k), rank.outbox.front());
        rank.outbox.pop_front();
      }
    }
    // With odd seeds the clock is fast, so that timing samples go out at some early tick.
    const double now = static_cast<double>(tick) * (seed % 2 == 1 ? 1.0 / seed : 1e-3);
    if (seed % 2 == 1) dispatcher.sample_if_needed(now);
    dispatcher.serve(now);
  }
  CHECK(std::ranges::all_of(ranks, &SimulatedRank::closed));
  CHECK(dispatcher.progress().runs_finished() == total_size(pending));
  return tick;
}

TEST_CASE("every pending cell is handed out exactly once") {
  for (unsigned seed = 0; seed < 200; ++seed) {
    std::mt19937 random(seed);
    std::vector<int> expected(random() % 600);
    std::vector<Range> pending;
    for (std::uint64_t cell = 0; cell < expected.size(); ++cell) {
      expected[cell] = random() % 5 > 0 ? 1 : 0;
      if (expected[cell] == 1) append(pending, {cell, cell + 1});
    }
    std::vector<int> started(expected.size());
    simulate(1 + seed % 13, pending, seed, [&](std::uint64_t cell) {
      ++started.at(cell);
      return 1 + random() % 20;
    });
    CAPTURE(seed);
    CHECK(started == expected);
  }
}

TEST_CASE("ranks finish together when the first grant holds nearly all the work") {
  constexpr std::uint64_t kRanks = 16;
  std::uint64_t work = 0;
  const std::uint64_t ticks =
      simulate(kRanks, {{0, 32000}}, GENERATE(2, 1001), [&](std::uint64_t cell) {
        const std::uint64_t cost = cell < 1000 ? 200 : 2;
        work += cost;
        return cost;
      });
  CHECK(static_cast<double>(work) > 0.95 * static_cast<double>(ticks * kRanks));
}

}  // namespace
}  // namespace pnsurvey::test
