// Keeps a second job away from an output file.
#pragma once

#include <memory>
#include <optional>

#include "store/posix_file.hpp"
#include "support/ticker.hpp"

namespace pnsurvey {

/// Tells any rank whether its job still holds the lock. One that was suspended for long enough has
/// been taken for dead.
class LockWitness {
 public:
  /// To be made while the lock is held, with its `holder()`.
  LockWitness(const std::filesystem::path& output, std::string holder);

  /// Looks at the lock file now. From any thread.
  [[nodiscard]] bool is_lost() const;

 private:
  std::filesystem::path path_;
  std::string holder_;
  std::optional<PosixFile> file_;
};

/// Locks OUT.lock, not the results, which stay readable.
///
/// On several cluster file systems a lock reaches one node only. So the holder also rewrites the
/// file every second, and a newcomer that finds the file looks for this heartbeat. Both end with
/// their job, so a lock file that is left behind shuts nobody out.
class OutputLock {
 public:
  explicit OutputLock(const std::filesystem::path& output);
  OutputLock(const OutputLock&) = delete;
  OutputLock& operator=(const OutputLock&) = delete;
  ~OutputLock();

  [[nodiscard]] const std::string& holder() const { return identity_; }

 private:
  enum class Attempt { kHeld, kTryAgain, kRefused };

  Attempt try_to_hold();
  Attempt take_over();
  void write_record();
  void beat();

  std::filesystem::path output_, path_;
  std::string identity_;
  std::unique_ptr<PosixFile> file_;
  std::uint64_t beats_ = 0;
  bool lost_ = false;
  std::optional<LockWitness> witness_;
  std::optional<Ticker> heartbeat_;
};

}  // namespace pnsurvey
