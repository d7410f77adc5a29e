#include "parallel/channel.hpp"

#include <algorithm>
#include <array>
#include <bit>

namespace pnsurvey {
namespace {

/// What comes before a message's ranges.
struct Head {
  Message::Kind kind;
  std::uint64_t number;
  double seconds;
  RunsInFlight in_flight;
};
using HeadWords = std::array<std::uint64_t, sizeof(Head) / sizeof(std::uint64_t)>;

}  // namespace

Channel::~Channel() {
  while (!outgoing_.empty()) forget_delivered();
}

void Channel::forget_delivered() {
  while (!outgoing_.empty()) {
    int delivered = 0;
    MPI_Test(&outgoing_.front().request, &delivered, MPI_STATUS_IGNORE);
    if (delivered == 0) return;
    outgoing_.pop_front();
  }
}

void Channel::send(int rank, Recipient recipient, const Message& message) {
  forget_delivered();
  Outgoing& outgoing = outgoing_.emplace_back();
  const auto head = std::bit_cast<HeadWords>(
      Head{message.kind, message.number, message.seconds, message.in_flight});
  outgoing.words.assign(head.begin(), head.end());
  for (const Range& range : message.ranges) {
    outgoing.words.insert(outgoing.words.end(), {range.begin, range.end});
  }
  MPI_Isend(outgoing.words.data(), static_cast<int>(outgoing.words.size()), MPI_UINT64_T, rank,
            recipient, MPI_COMM_WORLD, &outgoing.request);
  ++sent_count_;
}

std::optional<std::pair<int, Message>> Channel::receive(Recipient recipient) {
  MPI_Status status{};
  int found = 0;
  // A probe that finds nothing is also what makes Open MPI look at the network.
  for (int attempt = 0; attempt < 2 && found == 0; ++attempt) {
    MPI_Iprobe(MPI_ANY_SOURCE, recipient, MPI_COMM_WORLD, &found, &status);
  }
  if (found == 0) return std::nullopt;
  int count = 0;
  MPI_Get_count(&status, MPI_UINT64_T, &count);
  std::vector<std::uint64_t> words(static_cast<std::size_t>(count));
  MPI_Recv(words.data(), count, MPI_UINT64_T, status.MPI_SOURCE, recipient, MPI_COMM_WORLD,
           MPI_STATUS_IGNORE);
  HeadWords head_words{};
  std::copy_n(words.begin(), head_words.size(), head_words.begin());
  const auto head = std::bit_cast<Head>(head_words);
  Message message{head.kind, head.number, {}, head.seconds, head.in_flight};
  for (std::size_t k = head_words.size(); k < words.size(); k += 2)
    message.ranges.push_back({words[k], words[k + 1]});
  return std::pair(status.MPI_SOURCE, std::move(message));
}

}  // namespace pnsurvey
