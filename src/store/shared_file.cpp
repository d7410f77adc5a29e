#include "store/shared_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include "support/error.hpp"

namespace pnsurvey {

SharedFile::SharedFile(const std::filesystem::path& path, const Layout& layout,
                       std::vector<std::uint64_t> offsets)
    : path_(path), layout_(layout), offsets_(std::move(offsets)), for_sync_(path, O_RDWR) {}

void SharedFile::open() {
  // ROMIO reads what comes before a colon as the name of a file system.
  const std::string name = path_.string().find(':') == std::string::npos
                               ? path_.string()
                               : fmt::format("/proc/self/fd/{}", for_sync_.descriptor());
  const CallTimer::Scope timed(mpi_timer_);
  errno = 0;
  const int code =
      MPI_File_open(MPI_COMM_WORLD, name.c_str(), MPI_MODE_RDWR, MPI_INFO_NULL, &file_);
  if (code != MPI_SUCCESS) fail("open", code);
}

void SharedFile::close() {
  const CallTimer::Scope timed(mpi_timer_);
  errno = 0;
  if (const int code = MPI_File_close(&file_); code != MPI_SUCCESS) fail("close", code);
}

void SharedFile::fail(std::string_view verb, int code) const {
  // The system's reason says more than MPI's, where it has survived.
  const int number = errno;
  std::string reason(MPI_MAX_ERROR_STRING, '\0');
  int length = 0;
  MPI_Error_string(code, reason.data(), &length);
  reason.resize(static_cast<std::size_t>(length));
  if (number == ENOSPC || number == EDQUOT || number == EFBIG || number == EIO) {
    reason = system_message(number);
  }
  throw std::runtime_error(fmt::format("cannot {} {}: {}", verb, path_.string(), reason));
}

template <class Byte, class Call>
void SharedFile::transfer(ArrayId array, Range cells, Byte* data, Call call,
                          std::string_view verb) {
  constexpr std::uint64_t kLargestCall = 1 << 30;  // MPI counts in int
  if (offsets_[array] == kNotStored) return;
  const std::uint64_t cell_bytes = layout_.arrays[array].cell_bytes();
  const std::uint64_t start = offsets_[array] + cells.begin * cell_bytes;
  const std::uint64_t bytes = cells.size() * cell_bytes;
  for (std::uint64_t done = 0; done < bytes; done += kLargestCall) {
    const auto count = static_cast<int>(std::min(kLargestCall, bytes - done));
    MPI_Status status{};
    const CallTimer::Scope timed(mpi_timer_);
    errno = 0;
    const std::uint64_t offset = start + done;
    const int code =
        call(file_, static_cast<MPI_Offset>(offset), data + done, count, MPI_BYTE, &status);
    if (code != MPI_SUCCESS) fail(verb, code);
    // OMPIO reports a failed write as a successful short one.
    int moved = 0;
    MPI_Get_count(&status, MPI_BYTE, &moved);
    if (moved != count) fail(verb, MPI_ERR_IO);
  }
}

void SharedFile::write(ArrayId array, Range cells, const void* data) {
  ++write_count_;
  transfer(array, cells, static_cast<const char*>(data), MPI_File_write_at, "write");
}

Excerpt SharedFile::read(ArrayId array, Range runs) {
  const Array& stored = layout_.arrays[array];
  const std::uint64_t count = std::min(runs.size(), stored.cells);
  std::vector<double> values(count * stored.width);
  read_round(array, {0, stored.cells}, runs.begin, count, values.data());
  return {runs.begin, stored, std::move(values)};
}

void SharedFile::read_round(ArrayId array, Range ring, std::uint64_t skip, std::uint64_t count,
                            void* data) {
  const std::uint64_t first = ring.begin + skip % ring.size();
  const std::uint64_t before_wrap = std::min(count, ring.end - first);
  auto* bytes = static_cast<char*>(data);
  transfer(array, {first, first + before_wrap}, bytes, MPI_File_read_at, "read");
  transfer(array, {ring.begin, ring.begin + count - before_wrap},
           bytes + before_wrap * layout_.arrays[array].cell_bytes(), MPI_File_read_at, "read");
}

void SharedFile::sync() const {
  const CallTimer::Scope timed(sync_timer_);
  for_sync_.sync();
  if (!for_sync_.is_still_at_path()) {
    throw std::runtime_error(path_.string() + " was moved, removed or replaced during the run");
  }
}

}  // namespace pnsurvey
