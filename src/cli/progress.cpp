#include "cli/progress.hpp"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>

#include "support/stop.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

constexpr double kFirstLogLine = 5;
constexpr double kLongestSilence = 300;
constexpr double kRedrawInterval = 0.2;
constexpr const char* kClearLine = "\r\033[K";

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

Progress::Progress(std::string noun, std::uint64_t total, std::uint64_t done_before, bool quiet)
    : noun_(std::move(noun)),
      total_(total),
      done_before_(done_before),
      quiet_(quiet),
      on_terminal_(isatty(STDERR_FILENO) != 0),
      started_(elapsed_seconds()),
      next_update_(on_terminal_ ? 0 : kFirstLogLine) {}

Progress::~Progress() {
  if (bar_drawn_) std::fputs(kClearLine, stderr);
}

void Progress::update(std::uint64_t done) {
  const double seconds = elapsed_seconds() - started_;
  if (quiet_ || seconds < next_update_) return;
  next_update_ = seconds + (on_terminal_ ? kRedrawInterval : std::min(seconds, kLongestSilence));

  const std::uint64_t all_done = done_before_ + done;
  std::string line = fmt::format("{}% {}/{} {}s", 100 * all_done / total_, all_done, total_, noun_);
  if (done > 0) {
    const double rate = static_cast<double>(done) / seconds;
    line += fmt::format(", {:.{}f} a second, {} left", rate, rate < 10 ? 2 : 0,
                        format_duration(static_cast<double>(total_ - all_done) / rate));
  }
  if (!on_terminal_) {
    say(line);
    return;
  }
  constexpr std::size_t kBarWidth = 20;
  const std::string filled(kBarWidth * all_done / total_, '#');
  line = fmt::format("[{:-<{}}] {}", filled, kBarWidth, line).substr(0, terminal_width() - 1);
  std::fputs((kClearLine + line).c_str(), stderr);
  bar_drawn_ = true;
}

}  // namespace pnsurvey
