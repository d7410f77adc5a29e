// A file descriptor, for what neither HDF5 nor MPI-IO can do from one rank alone.
#pragma once

#include <cstdint>
#include <filesystem>

namespace pnsurvey {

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
  /// Whether another process holds a record lock on any part of it. On NFS an flock is one.
  [[nodiscard]] bool is_locked_by_another() const;

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  int descriptor_;
};

}  // namespace pnsurvey
