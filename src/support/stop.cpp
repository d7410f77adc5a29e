#include "support/stop.hpp"

#include <atomic>
#include <chrono>
#include <csignal>
#include <limits>

#include "support/error.hpp"

namespace pnsurvey {
namespace {

const auto kProgramStart = std::chrono::steady_clock::now();
std::atomic<int> received_signal{kNoStop};
double deadline = std::numeric_limits<double>::infinity();
StopCause deadline_cause = kNoStop;

void note_signal(int number) { received_signal = number; }

}  // namespace

double elapsed_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - kProgramStart).count();
}

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = note_signal;
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGUSR1, SIGTERM, SIGINT}) sigaction(number, &action, nullptr);
  // A closed log or a file size limit must not kill a rank that holds unsaved results.
  action.sa_handler = SIG_IGN;
  for (const int number : {SIGPIPE, SIGXFSZ}) sigaction(number, &action, nullptr);
}

void set_deadline(double seconds, StopCause cause) {
  if (seconds < deadline) {
    deadline = seconds;
    deadline_cause = cause;
  }
}

int stop_cause() {
  if (const int number = received_signal; number != kNoStop) return number;
  return elapsed_seconds() >= deadline ? deadline_cause : kNoStop;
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
