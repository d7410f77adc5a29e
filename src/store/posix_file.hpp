// A file descriptor, for what neither HDF5 nor MPI-IO can do from one rank alone.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

namespace pnsurvey {

/// On NFS an flock is one too.
struct RecordLock {
  bool is_for_reading;
  std::optional<std::uint64_t> process;  ///< unknown for one on another node
};

class PosixFile {
 public:
  /// `flags` as for open(2).
  PosixFile(const std::filesystem::path& path, int flags);
  PosixFile(const PosixFile&) = delete;
  PosixFile& operator=(const PosixFile&) = delete;
  ~PosixFile();

  [[nodiscard]] int descriptor() const { return descriptor_; }
  void write_at(std::uint64_t offset, const void* data, std::uint64_t bytes) const;
  /// Waits until all that this node wrote to the file, by any route, is on the disk.
  void sync() const;
  /// Whether the path still leads to this file.
  [[nodiscard]] bool is_still_at_path() const;
  /// One that another process holds on any part of it.
  [[nodiscard]] std::optional<RecordLock> find_lock() const;

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  int descriptor_;
};

}  // namespace pnsurvey
