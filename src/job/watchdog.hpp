// A call into MPI-IO cannot be interrupted, and one may wait for ever: on NFS, for a lock that a
// reader holds. The watchdog reports such a wait, and ends the process if it holds up a stop.
#pragma once

#include <future>
#include <optional>

#include "store/shared_file.hpp"
#include "support/ticker.hpp"

namespace pnsurvey {

class Watchdog {
 public:
  Watchdog(const SharedFile& file, int rank);

 private:
  void look();
  /// Whether the last look at the file, if it has come back, found another process's lock.
  bool lock_is_in_the_way();

  const SharedFile& file_;
  int rank_;
  std::future<bool> lock_query_;
  bool lock_seen_ = false;
  std::optional<double> stop_seen_at_;
  double next_warning_ = 0;  ///< the length of wait that is worth one
  Ticker ticker_;
};

}  // namespace pnsurvey
