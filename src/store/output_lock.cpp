#include "store/output_lock.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>
#include <thread>

#include "support/error.hpp"
#include "support/stop.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

std::string this_process() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return fmt::format("process {} on {}", getpid(), host.data());
}

std::string holder(const PosixFile& file) {
  std::array<char, 300> text{};
  return pread(file.descriptor(), text.data(), text.size() - 1, 0) > 0
             ? fmt::format(" ({})", excerpt(text.data()))
             : "";
}

}  // namespace

OutputLock::OutputLock(const std::filesystem::path& output) : path_(output.string() + ".lock") {
  // When mpirun is killed its ranks live on for a second.
  constexpr int kPatience = 13;
  for (int attempt = 0;; ++attempt) {
    file_ = std::make_unique<PosixFile>(path_, O_RDWR | O_CREAT);
    if (flock(file_->descriptor(), LOCK_EX | LOCK_NB) == 0) {
      // The last holder removes the file, perhaps after we opened it.
      if (file_->is_still_at_path()) break;
    } else if (errno != EWOULDBLOCK) {
      warn(fmt::format("cannot lock {} ({}), so nothing stops a second job from writing {}",
                       path_.string(), system_message(), output.string()));
      return;
    }
    if (attempt == kPatience) {
      throw std::runtime_error(
          fmt::format("{} is locked: another job is writing it{}. Wait for that job to end, or "
                      "choose another output with -o",
                      output.string(), holder(*file_)));
    }
    throw_if_stopping();
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  // The name is a courtesy; a full disk is reported where it matters.
  const std::string name = this_process();
  [[maybe_unused]] const auto written =
      pwrite(file_->descriptor(), name.c_str(), name.size() + 1, 0);
}

OutputLock::~OutputLock() { unlink(path_.c_str()); }

}  // namespace pnsurvey
