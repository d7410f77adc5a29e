// Carries messages over MPI without ever blocking. Those between two ranks keep their order.
#pragma once

#include <mpi.h>

#include <list>
#include <optional>

#include "parallel/message.hpp"

namespace pnsurvey {

class Channel {
 public:
  /// Rank 0 has both roles, so the tag says which one a message is for.
  enum Recipient : int { kDispatcher, kRank };

  Channel() = default;
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  ~Channel();

  void send(int rank, Recipient recipient, const Message& message);
  /// The sender's rank and its message.
  std::optional<std::pair<int, Message>> receive(Recipient recipient);

  [[nodiscard]] std::uint64_t sent_count() const { return sent_count_; }

 private:
  struct Outgoing {
    std::vector<std::uint64_t> words;
    MPI_Request request = MPI_REQUEST_NULL;
  };
  void forget_delivered();

  std::list<Outgoing> outgoing_;
  std::uint64_t sent_count_ = 0;
};

}  // namespace pnsurvey
