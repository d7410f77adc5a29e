#include "cli/progress.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "parallel/launcher.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

constexpr double kFirstLogLine = 5;
constexpr double kLongestSilence = 300;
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
      on_terminal_(terminal_width().has_value()),
      next_update_(on_terminal_ ? 0 : kFirstLogLine) {}

Progress::~Progress() {
  if (bar_drawn_) std::fputs(kClearLine, stderr);
}

void Progress::update(const Forecast& forecast, double seconds) {
  if (seconds < next_update_) return;
  next_update_ = seconds + (on_terminal_ ? kRedrawInterval : std::min(seconds, kLongestSilence));

  const std::uint64_t done = forecast.runs_finished();
  const std::uint64_t all_done = done_before_ + done;
  std::string line = fmt::format("{}% {}/{} {}s", 100 * all_done / total_, all_done, total_, noun_);
  if (done > 0) {
    const double rate = static_cast<double>(done) / seconds;
    line += fmt::format(", {:.{}f} a second", rate, rate < 10 ? 2 : 0);
  }
  if (const auto left = forecast.seconds_left(seconds)) {
    line += fmt::format(", {} left", format_duration(*left));
  }
  if (!on_terminal_) {
    say(line);
    return;
  }
  constexpr std::size_t kBarWidth = 20;
  const std::string filled(kBarWidth * all_done / total_, '#');
  line = fmt::format("[{:-<{}}] {}", filled, kBarWidth, line)
             .substr(0, terminal_width().value_or(80) - 1);
  std::fputs((kClearLine + line).c_str(), stderr);
  bar_drawn_ = true;
}

}  // namespace pnsurvey
