#include "parallel/dispatcher.hpp"

#include <algorithm>
#include <utility>

namespace pnsurvey {

using enum Message::Kind;

Dispatcher::Dispatcher(int ranks, const std::vector<Range>& pending, std::uint64_t least_grant,
                       Send send)
    : ranks_(static_cast<std::size_t>(ranks)),
      pool_(pending.begin(), pending.end()),
      pool_size_(total_size(pending)),
      least_grant_(least_grant),
      send_(std::move(send)),
      progress_(pool_size_, ranks_.size()) {}

void Dispatcher::receive(int rank, const Message& message) {
  Rank& sender = ranks_[static_cast<std::size_t>(rank)];
  if (message.kind == kReturn || message.kind == kFinished) {
    if (std::exchange(sender.owes_return, false)) --returns_owed_;
  }
  switch (message.kind) {
    case kRequest:
      requests_.emplace_back(rank, message.number);
      break;
    case kReturn:
      pool_.insert(pool_.end(), message.ranges.begin(), message.ranges.end());
      pool_size_ += total_size(message.ranges);
      if (message.number > 0) sender.may_hold_unstarted = true;
      break;
    case kSampleTimed:
      progress_.note_sample_cost(message.number, message.seconds);
      break;
    case kAskStop:
      if (ranks_finished_ < ranks_.size() && !std::exchange(stopping_, true)) {
        tell_all({kStop, message.number});
      }
      break;
    case kFinished:
      sender.may_hold_unstarted = false;
      if (++ranks_finished_ == ranks_.size()) tell_all({kClose});
      [[fallthrough]];
    default:
      progress_.count_finished(message.number, message.seconds);
      progress_.note_in_flight(static_cast<std::size_t>(rank), message.in_flight);
  }
}

void Dispatcher::sample_if_needed(double now) {
  if (stopping_ || returns_owed_ > 0) return;
  if (std::exchange(gathering_for_timing_samples_, false)) {
    const std::vector<Range> samples = progress_.pick_timing_samples(pool_);
    if (!samples.empty()) tell_all({kTimingSamples, 0, samples});
  } else if (progress_.needs_timing_samples(now)) {
    recall(now, kRecallAll);
    gathering_for_timing_samples_ = true;
  }
}

void Dispatcher::serve(double now) {
  if (stopping_ || gathering_for_timing_samples_) return;
  for (; !requests_.empty() && pool_size_ > 0; requests_.pop_front()) {
    const auto [rank, wanted] = requests_.front();
    ranks_[static_cast<std::size_t>(rank)].may_hold_unstarted = true;
    send_(rank, {kGrant, 0, take(wanted)});
  }
  if (requests_.empty() || returns_owed_ > 0) return;
  if (std::ranges::any_of(ranks_, &Rank::may_hold_unstarted)) {
    if (now >= next_recall_) recall(now, kRecall);
    return;
  }
  for (; !requests_.empty(); requests_.pop_front()) send_(requests_.front().first, {kExhausted});
}

std::vector<Range> Dispatcher::take(std::uint64_t wanted) {
  constexpr std::size_t kMostRanges = 240;  // keeps a grant under 4 kB, which MPI sends at once
  // Grants shrink as the pool does, so that the ranks tend to finish together.
  const std::uint64_t share = pool_size_ / (2 * ranks_.size()) / least_grant_ * least_grant_;
  std::uint64_t missing = std::min(wanted, std::max(share, least_grant_));
  std::vector<Range> ranges;
  while (missing > 0 && !pool_.empty() && ranges.size() < kMostRanges) {
    Range& front = pool_.front();
    const std::uint64_t count = std::min(missing, front.size());
    append(ranges, {front.begin, front.begin + count});
    front.begin += count;
    missing -= count;
    pool_size_ -= count;
    if (front.size() == 0) pool_.pop_front();
  }
  return ranges;
}

void Dispatcher::recall(double now, Message::Kind kind) {
  for (std::size_t rank = 0; rank < ranks_.size(); ++rank) {
    // Cleared now and not at the reply, which a new grant may cross.
    if (!std::exchange(ranks_[rank].may_hold_unstarted, false)) continue;
    ranks_[rank].owes_return = true;
    ++returns_owed_;
    send_(static_cast<int>(rank), {kind});
  }
  constexpr double kSecondsPerRecalledRank = 50e-6;  // bounds the rate of messages
  next_recall_ = now + 0.002 + kSecondsPerRecalledRank * static_cast<double>(returns_owed_);
}

void Dispatcher::tell_all(const Message& message) {
  for (std::size_t rank = 0; rank < ranks_.size(); ++rank) send_(static_cast<int>(rank), message);
}

}  // namespace pnsurvey
