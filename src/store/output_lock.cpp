#include "store/output_lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <fstream>
#include <sstream>

#include "support/error.hpp"
#include "support/stop.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

using namespace std::chrono_literals;

constexpr auto kBeatInterval = 1s;
constexpr double kSilenceBeforeTakeOver = 10;  // seconds
constexpr std::size_t kLongestRecord = 1024;

/// Opens the file anew, which makes a network file system fetch it.
std::optional<std::string> read_afresh(const std::filesystem::path& path) {
  std::ifstream file(path);
  if (!file) return std::nullopt;
  std::array<char, kLongestRecord> text{};
  file.read(text.data(), text.size() - 1);
  return text.data();
}

std::string first_line(const std::string& text) { return text.substr(0, text.find('\n')); }

/// The same for two processes if a process number means the same to both. Empty if unknown.
std::string process_space() {
  std::error_code unknown;
  const auto space = std::filesystem::read_symlink("/proc/self/ns/pid", unknown);
  const auto boot = read_afresh("/proc/sys/kernel/random/boot_id");
  return boot && !unknown ? first_line(*boot) + space.string() : "";
}

/// The lock file holds these two lines, and the count of beats.
std::string this_process() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return fmt::format("process {0} on {1}\n{0} {2}\n", getpid(), host.data(), process_space());
}

bool ended_on_this_node(const std::string& record) {
  std::istringstream lines(record.substr(first_line(record).size()));
  pid_t process = 0;
  std::string space;
  // Unlike kill(), this link tells a running process from one that waits to be reaped.
  return lines >> process >> space && space == process_space() &&
         access(fmt::format("/proc/{}/exe", process).c_str(), F_OK) != 0 && errno == ENOENT;
}

void rest() {
  throw_if_stopping();
  std::this_thread::sleep_for(100ms);
}

std::filesystem::path lock_path(const std::filesystem::path& output) {
  return output.string() + ".lock";
}

}  // namespace

LockWitness::LockWitness(const std::filesystem::path& output, std::string holder)
    : path_(lock_path(output)), holder_(std::move(holder)) {
  try {
    file_.emplace(path_, O_RDONLY);
  } catch (const std::runtime_error&) {
    // This node may not see the file yet. Its path will do.
  }
}

bool LockWitness::is_lost() const {
  const auto is_foreign = [&](const std::string& record) {
    return !record.empty() && !record.starts_with(holder_);
  };
  if (is_foreign(read_afresh(path_).value_or(""))) return true;
  if (!file_ || file_->is_still_at_path()) return false;
  // The other job may have ended and removed the file. Its record is still there, or on NFS the
  // file is stale.
  std::array<char, kLongestRecord> record{};
  if (pread(file_->descriptor(), record.data(), record.size() - 1, 0) < 0) return errno == ESTALE;
  return is_foreign(record.data());
}

OutputLock::OutputLock(const std::filesystem::path& output)
    : output_(output), path_(lock_path(output)), identity_(this_process()) {
  // When mpirun is killed its ranks live on for a second.
  constexpr int kMostAttempts = 13;
  for (int count = 0;; ++count) {
    const Attempt attempt = try_to_hold();
    if (attempt == Attempt::kHeld) break;
    if (attempt == Attempt::kRefused || count == kMostAttempts) {
      const std::string holder = first_line(read_afresh(path_).value_or(""));
      throw std::runtime_error(fmt::format(
          "{} is locked: another job is writing it{}. Wait for that job to end, or choose another "
          "output with -o",
          output.string(), holder.empty() ? "" : fmt::format(" ({})", excerpt(holder))));
    }
    rest();
  }
  witness_.emplace(output, identity_);
  heartbeat_.emplace(kBeatInterval, [this] { beat(); });
}

OutputLock::~OutputLock() {
  heartbeat_.reset();
  if (!lost_ && witness_ && !witness_->is_lost() && file_->is_still_at_path())
    unlink(path_.c_str());
}

OutputLock::Attempt OutputLock::try_to_hold() {
  // Of jobs that start together only one creates the file, on any file system.
  const int created = open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (created >= 0) close(created);
  file_ = std::make_unique<PosixFile>(path_, O_RDWR | O_CREAT);
  if (flock(file_->descriptor(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) {
      warn(fmt::format("cannot lock {} ({}), so only its heartbeat keeps a second job from {}",
                       path_.string(), system_message(), output_.string()));
    } else if (created < 0) {
      return Attempt::kTryAgain;
    }
  }
  // The last holder removes the file, perhaps after we opened it.
  if (!file_->is_still_at_path()) return Attempt::kTryAgain;
  if (created < 0) return take_over();
  write_record();
  return Attempt::kHeld;
}

OutputLock::Attempt OutputLock::take_over() {
  const std::optional<std::string> found = read_afresh(path_);
  const double began = elapsed_seconds();
  while (found && !ended_on_this_node(*found) &&
         elapsed_seconds() - began < kSilenceBeforeTakeOver) {
    rest();
    const std::optional<std::string> now = read_afresh(path_);
    if (now != found) return now ? Attempt::kRefused : Attempt::kTryAgain;
  }
  // Another newcomer may have done the same at the same moment. The later record stands.
  write_record();
  std::this_thread::sleep_for(100ms);
  const std::optional<std::string> record = read_afresh(path_);
  if (!record) return Attempt::kTryAgain;
  return record == found || record->starts_with(identity_) ? Attempt::kHeld : Attempt::kRefused;
}

void OutputLock::write_record() {
  const std::string record = fmt::format("{}{}\n", identity_, beats_++);
  try {
    file_->write_at(0, record.c_str(), record.size() + 1);
    file_->sync();
  } catch (const std::runtime_error&) {
    // A full disk is reported where it matters.
  }
}

void OutputLock::beat() {
  if (lost_) return;
  lost_ = witness_ && witness_->is_lost();
  if (lost_) {
    request_stop(kLockLost);
  } else {
    write_record();
  }
}

}  // namespace pnsurvey
