// The results file as all ranks see it while they work: arrays of raw bytes behind MPI-IO.
//
// HDF5 is not open during a run. Its flush and close are collective, rewrite metadata and hide
// failed writes, whereas here each rank writes, checks and syncs on its own.
#pragma once

#include <mpi.h>

#include <span>

#include "store/layout.hpp"
#include "store/posix_file.hpp"
#include "support/call_timer.hpp"
#include "support/range.hpp"

namespace pnsurvey {

/// Part of an array, for a range of runs. Runs go round an array that has fewer cells than they.
class Excerpt {
 public:
  Excerpt(std::uint64_t first_run, const Array& array, std::vector<double> values)
      : first_run_(first_run),
        cells_(array.cells),
        width_(array.width),
        values_(std::move(values)) {}

  [[nodiscard]] std::span<const double> operator[](std::uint64_t run) const {
    return std::span(values_).subspan((run - first_run_) % cells_ * width_, width_);
  }

 private:
  std::uint64_t first_run_, cells_, width_;
  std::vector<double> values_;
};

class SharedFile {
 public:
  /// Not collective: throws if this rank cannot write the file.
  SharedFile(const std::filesystem::path& path, const Layout& layout,
             std::vector<std::uint64_t> offsets);

  /// Both collective. Between passes the file is closed, so that every node sees what others wrote.
  void open();
  void close();

  void write(ArrayId array, Range cells, const void* data);
  [[nodiscard]] Excerpt read(ArrayId array, Range runs);
  /// Reads `count` cells of `ring`, at most all of them, after skipping `skip`, round and round.
  void read_round(ArrayId array, Range ring, std::uint64_t skip, std::uint64_t count, void* data);

  // These may be called from any thread.
  void sync() const;
  /// For how long the call under way has waited. Only those of MPI-IO wait for locks.
  [[nodiscard]] double seconds_in_mpi_call() const { return mpi_timer_.seconds(); }
  [[nodiscard]] double seconds_in_sync() const { return sync_timer_.seconds(); }
  [[nodiscard]] std::optional<RecordLock> find_lock() const { return for_sync_.find_lock(); }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] std::uint64_t write_count() const { return write_count_; }

 private:
  template <class Byte, class Call>
  void transfer(ArrayId array, Range cells, Byte* data, Call call, std::string_view verb);
  [[noreturn]] void fail(std::string_view verb, int code) const;

  std::filesystem::path path_;
  const Layout& layout_;
  std::vector<std::uint64_t> offsets_;
  PosixFile for_sync_;  // MPI_File_sync is collective
  MPI_File file_ = MPI_FILE_NULL;
  std::uint64_t write_count_ = 0;
  mutable CallTimer mpi_timer_, sync_timer_;
};

}  // namespace pnsurvey
