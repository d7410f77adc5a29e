// The folder OUT.checkpoints, which holds runs in flight: one file for each rank of each job.
//
// Nothing in it is trusted. A file or a record that fails its checksum counts as absent, and one
// that another program or survey made has another `maker`.
#pragma once

#include <filesystem>
#include <functional>
#include <span>

#include "kernel/run.hpp"

namespace pnsurvey {

/// Where one checkpoint is. It is stored and sent as it stands.
struct CheckpointEntry {
  std::uint64_t maker = 0;  ///< a checksum of all that the run's bits depend on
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

  /// For each pending cell, the latest checkpoint of each maker.
  [[nodiscard]] std::vector<CheckpointEntry> list(const IsPending& is_pending) const;
  /// Empty if it is gone or damaged.
  [[nodiscard]] Checkpoint read(const CheckpointEntry& entry) const;

  /// Replaces that rank's file as a whole, or throws and leaves the old one.
  void write(std::uint64_t job, std::uint64_t rank, std::span<const SavedRun> runs) const;
  /// Removes the files that hold none of these, and the folder if that is all. Needs the lock.
  void keep_only(std::span<const CheckpointEntry> entries) const;

 private:
  [[nodiscard]] std::filesystem::path file_of(std::uint64_t job, std::uint64_t rank) const;
  [[nodiscard]] std::vector<std::filesystem::path> files() const;

  std::filesystem::path path_;
};

}  // namespace pnsurvey
