#include "support/stop.hpp"

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <limits>
#include <thread>

#include "support/error.hpp"

namespace pnsurvey {
namespace {

const auto kProgramStart = std::chrono::steady_clock::now();
std::atomic<int> requested_cause{kNoStop};
std::atomic<double> deadline = std::numeric_limits<double>::infinity();
std::atomic<StopCause> deadline_cause = kNoStop;

constexpr std::array kStopSignals{SIGUSR1, SIGTERM, SIGINT};

sigset_t stop_signal_set() {
  sigset_t set{};
  sigemptyset(&set);
  for (const int number : kStopSignals) sigaddset(&set, number);
  return set;
}

}  // namespace

double elapsed_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - kProgramStart).count();
}

void hold_stop_signals() {
  const sigset_t held = stop_signal_set();
  pthread_sigmask(SIG_BLOCK, &held, nullptr);
}

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = request_stop;
  action.sa_flags = SA_RESTART;
  for (const int number : kStopSignals) sigaction(number, &action, nullptr);
  // The batch scripts block them for the launcher too, which may hand its mask down.
  const sigset_t caught = stop_signal_set();
  pthread_sigmask(SIG_UNBLOCK, &caught, nullptr);
  // A closed log or a file size limit must not kill a rank that holds unsaved results.
  action.sa_handler = SIG_IGN;
  for (const int number : {SIGPIPE, SIGXFSZ}) sigaction(number, &action, nullptr);
}

void request_stop(int cause) {
  int none = kNoStop;
  requested_cause.compare_exchange_strong(none, cause);
}

void set_deadline(double seconds, StopCause cause) {
  if (seconds < deadline) {
    deadline_cause = cause;
    deadline = seconds;
  }
}

void watch_stop_file(const std::filesystem::path& path, double seconds) {
  // Never joined, since it may be caught in a file system that hangs.
  std::thread([path, seconds] {
    for (std::error_code unknown; !std::filesystem::exists(path, unknown);) {
      std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
    }
    request_stop(kStopFile);
  }).detach();
}

int stop_cause() {
  if (const int cause = requested_cause; cause != kNoStop) return cause;
  return elapsed_seconds() >= deadline ? deadline_cause.load() : kNoStop;
}

std::string describe_stop(int cause) {
  switch (cause) {
    case SIGUSR1:
      return "stopped by SIGUSR1";
    case SIGTERM:
      return "stopped by SIGTERM";
    case SIGINT:
      return "stopped by SIGINT";
    case kWallTime:
      return "stopped at --max-wall-time";
    case kJobEnd:
      return "stopped before the SLURM job's end time";
    case kStopFile:
      return "stopped by the stop file";
    case kLockLost:
      return "stopped because another job has taken over the results file,";
    default:
      return "stopped";
  }
}

void throw_if_stopping() {
  if (const int cause = stop_cause(); cause != kNoStop) {
    throw Error(kCanContinue,
                describe_stop(cause) + " before any run began. Run the same command to continue.");
  }
}

}  // namespace pnsurvey
