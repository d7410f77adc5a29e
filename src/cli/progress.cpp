#include "cli/progress.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "parallel/launcher.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

constexpr double kFirstLogLine = 5;
constexpr double kLongestSilence = 300;
constexpr double kLongRun = 60;
constexpr double kRedrawInterval = 0.2;
constexpr const char* kClearLine = "\r\033[K";

std::optional<std::size_t> columns_of(int descriptor) {
  winsize size{};
  if (ioctl(descriptor, TIOCGWINSZ, &size) != 0) return std::nullopt;
  return size.ws_col > 0 ? size.ws_col : 80;
}

/// mpirun hands its ranks a pipe, and copies from it to its own standard error. This is the path of
/// that if it is a terminal, or else empty.
std::string terminal_of_launcher() {
  std::error_code unknown;
  if (!std::filesystem::is_fifo("/proc/self/fd/2", unknown)) return {};
  const auto path =
      std::filesystem::read_symlink(fmt::format("/proc/{}/fd/2", launcher_process()), unknown)
          .string();
  return path.starts_with("/dev/pts/") || path.starts_with("/dev/tty") ? path : std::string();
}

/// Of the terminal that shows standard error, if one does.
std::optional<std::size_t> terminal_width() {
  const auto own = columns_of(STDERR_FILENO);
  if (own || !has_mpi_launcher()) return own;
  static const std::string shown_on = terminal_of_launcher();
  if (shown_on.empty()) return std::nullopt;
  const int terminal = open(shown_on.c_str(), O_WRONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  if (terminal < 0) return std::nullopt;
  const auto columns = columns_of(terminal);
  close(terminal);
  return columns;
}

}  // namespace

Progress::Progress(std::string noun, std::uint64_t total, std::uint64_t done_before)
    : noun_(std::move(noun)),
      total_(total),
      done_before_(done_before),
      on_terminal_(terminal_width().has_value()) {}

void Progress::clear() {
  if (std::exchange(bar_drawn_, false)) std::fputs(kClearLine, stderr);
}

bool Progress::is_due(const PassProgress& progress, double seconds) {
  if (seconds < next_update_) return false;
  // A log hears nothing of a short job, but need not wait to hear of a long one.
  if (!on_terminal_ && seconds < kFirstLogLine &&
      (seconds < 1 || progress.in_flight().most_seconds_left < kLongRun)) {
    return false;
  }
  next_update_ = seconds + (on_terminal_ ? kRedrawInterval
                                         : std::clamp(seconds, kFirstLogLine, kLongestSilence));
  return true;
}

void Progress::update(const PassProgress& progress, double seconds) {
  if (!is_due(progress, seconds)) return;
  const std::uint64_t done = progress.runs_finished();
  const std::uint64_t all_done = done_before_ + done;
  const RunsInFlight running = progress.in_flight();
  const auto percent = static_cast<std::size_t>(
      100 * (static_cast<double>(all_done) + running.shares_done) / static_cast<double>(total_));
  std::string line = fmt::format("{}% {}/{} {}s", percent, all_done, total_, noun_);
  if (done > 0) {
    const double rate = static_cast<double>(done) / seconds;
    line += fmt::format(", {:.{}f} a second", rate, rate < 10 ? 2 : 0);
  } else if (running.count > 0) {
    line += fmt::format(", {} at {:.3g}%", running.count,
                        100 * running.shares_done / static_cast<double>(running.count));
  }
  if (const auto left = progress.seconds_left(seconds)) {
    line += fmt::format(", {} left", format_duration(*left));
  } else if (running.most_seconds_left >= kLongRun) {
    line += fmt::format(", at least {} left", format_duration(running.most_seconds_left));
  }
  if (!on_terminal_) {
    say(line);
    return;
  }
  constexpr std::size_t kBarWidth = 20;
  const std::string filled(kBarWidth * percent / 100, '#');
  line = fmt::format("[{:-<{}}] {}", filled, kBarWidth, line)
             .substr(0, terminal_width().value_or(80) - 1);
  std::fputs((kClearLine + line).c_str(), stderr);
  bar_drawn_ = true;
}

}  // namespace pnsurvey
