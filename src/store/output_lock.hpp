// Keeps a second job away from an output file.
#pragma once

#include <memory>

#include "store/posix_file.hpp"

namespace pnsurvey {

/// Locks OUT.lock, not the results, which stay readable. The system drops the lock of a job that
/// dies, so a lock file that is left behind blocks nobody.
class OutputLock {
 public:
  explicit OutputLock(const std::filesystem::path& output);
  OutputLock(const OutputLock&) = delete;
  OutputLock& operator=(const OutputLock&) = delete;
  ~OutputLock();

 private:
  std::filesystem::path path_;
  std::unique_ptr<PosixFile> file_;
};

}  // namespace pnsurvey
