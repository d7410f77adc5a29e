#include "store/posix_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/error.hpp"

namespace pnsurvey {

PosixFile::PosixFile(const std::filesystem::path& path, int flags)
    : path_(path), descriptor_(open(path.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) fail();
}

PosixFile::~PosixFile() { close(descriptor_); }

void PosixFile::fail() const {
  const std::string reason = system_message();
  throw std::runtime_error("cannot write " + path_.string() + ": " + reason);
}

void PosixFile::write_at(std::uint64_t offset, const void* data, std::uint64_t bytes) const {
  for (std::uint64_t done = 0; done < bytes;) {
    const ssize_t written = pwrite(descriptor_, static_cast<const char*>(data) + done, bytes - done,
                                   static_cast<off_t>(offset + done));
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) done += static_cast<std::uint64_t>(written);
  }
}

void PosixFile::sync() const {
  // EINVAL: this file system, or this kind of file, has nothing to sync.
  if (fdatasync(descriptor_) != 0 && errno != EINVAL) fail();
}

bool PosixFile::is_still_at_path() const {
  struct stat opened {};
  struct stat named {};
  return fstat(descriptor_, &opened) == 0 && stat(path_.c_str(), &named) == 0 &&
         opened.st_ino == named.st_ino && opened.st_dev == named.st_dev;
}

std::optional<RecordLock> PosixFile::find_lock() const {
  struct flock whole {};
  whole.l_type = F_WRLCK;
  whole.l_whence = SEEK_SET;
  if (fcntl(descriptor_, F_GETLK, &whole) != 0 || whole.l_type == F_UNLCK) return std::nullopt;
  RecordLock lock{whole.l_type == F_RDLCK, std::nullopt};
  if (whole.l_pid > 0) lock.process = static_cast<std::uint64_t>(whole.l_pid);
  return lock;
}

}  // namespace pnsurvey
