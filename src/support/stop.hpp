// Requests to stop early: signals, deadlines and a stop file. Any thread may ask about them.
#pragma once

#include <filesystem>
#include <string>

namespace pnsurvey {

/// Seconds since the program started.
double elapsed_seconds();

/// From now on SIGUSR1, SIGTERM and SIGINT ask for a stop instead of ending the process.
void catch_stop_signals();
/// Keeps those signals waiting until the next `catch_stop_signals`.
void hold_stop_signals();

/// A signal's number, or one of these.
enum StopCause : int {
  kNoStop = 0,
  kWallTime = 1000,
  kJobEnd,
  kOtherRankFailed,
  kStopFile,
  kLockLost
};

/// Asks for a stop now. The first cause is kept.
void request_stop(int cause);
/// Asks for a stop at this value of elapsed_seconds(), unless an earlier one is set.
void set_deadline(double seconds, StopCause cause);
/// From now on the existence of this file asks for a stop. It is looked for at this interval.
void watch_stop_file(const std::filesystem::path& path, double seconds);

int stop_cause();
std::string describe_stop(int cause);

/// For long work that has nothing to save: throws an Error with the code kCanContinue.
void throw_if_stopping();

}  // namespace pnsurvey
