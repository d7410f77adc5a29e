// A call into MPI-IO cannot be interrupted, and one may wait for ever: on NFS, for a lock that a
// reader holds. The watchdog reports such a wait, and ends the process if it holds up a stop.
#pragma once

#include <future>
#include <optional>

#include "store/checkpoint_folder.hpp"
#include "store/shared_file.hpp"
#include "support/ticker.hpp"

namespace pnsurvey {

class Watchdog {
 public:
  /// `processes` are those of all ranks.
  Watchdog(const SharedFile& file, const CheckpointFolder& checkpoints, int rank,
           std::vector<std::uint64_t> processes);

 private:
  void look();
  /// On NFS the job's own ranks lock the file too, for each write and read.
  [[nodiscard]] bool is_from_outside(const RecordLock& lock) const;
  /// Whether such a lock has held up the present call for long.
  bool lock_is_in_the_way();

  const SharedFile& file_;
  const CheckpointFolder& checkpoints_;
  int rank_;
  std::vector<std::uint64_t> processes_;
  std::future<std::optional<RecordLock>> lock_query_;
  std::optional<double> locked_since_;
  std::optional<double> stop_seen_at_;
  double next_warning_ = 0;  ///< the length of wait that is worth one
  Ticker ticker_;
};

}  // namespace pnsurvey
