// The folder OUT.checkpoints, which holds runs in flight: one file for each rank of each job.
//
// Nothing in it is trusted. A file or a record that fails its checksum counts as absent, and one
// that another program or survey made has another `fingerprint`.
#pragma once

#include <filesystem>
#include <functional>
#include <span>

#include "kernel/run.hpp"
#include "support/call_timer.hpp"

namespace pnsurvey {

/// Where one checkpoint is. It is stored and sent as it stands.
struct CheckpointEntry {
  std::uint64_t fingerprint = 0;  ///< a checksum of all that the run's bits depend on
  std::uint64_t of_reference = 0;
  std::uint64_t cell = 0;
  double seconds = 0;  ///< of work that it saves
  std::uint64_t job = 0, rank = 0;
  std::uint64_t offset = 0, size = 0, checksum = 0;
};

struct SavedRun {
  CheckpointEntry entry;
  std::shared_ptr<const Checkpoint> bytes;
};

class CheckpointFolder {
 public:
  using IsPending = std::function<bool(const CheckpointEntry&)>;

  explicit CheckpointFolder(const std::filesystem::path& results)
      : path_(results.string() + ".checkpoints") {}

  /// For each pending cell, the latest checkpoint of each fingerprint.
  [[nodiscard]] std::vector<CheckpointEntry> list(const IsPending& is_pending) const;
  /// Empty if it is gone or damaged.
  [[nodiscard]] Checkpoint read(const CheckpointEntry& entry) const;

  /// Replaces that rank's file as a whole, or throws and leaves the old one. It also leaves that,
  /// and returns false, if `may_write` says no: at first, or when the disk has taken the new file.
  bool write(std::uint64_t job, std::uint64_t rank, std::span<const SavedRun> runs,
             const std::function<bool()>& may_write) const;
  /// Removes the files that hold none of these, and the folder if that is all. Needs the lock.
  void keep_only(std::span<const CheckpointEntry> entries) const;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// For how long a `write` has been under way. From any thread.
  [[nodiscard]] double seconds_waiting() const { return write_timer_.seconds(); }

 private:
  [[nodiscard]] std::filesystem::path file_of(std::uint64_t job, std::uint64_t rank) const;
  /// Only those that `write` makes: the folder may be a link to one that holds others.
  [[nodiscard]] std::vector<std::filesystem::path> files() const;

  std::filesystem::path path_;
  mutable CallTimer write_timer_;
};

}  // namespace pnsurvey
