// Requests to stop early: signals and deadlines.
#pragma once

#include <string>

namespace pnsurvey {

/// Seconds since the program started.
double elapsed_seconds();

/// From now on SIGUSR1, SIGTERM and SIGINT ask for a stop instead of ending the process.
void catch_stop_signals();

/// A signal's number, or one of these.
enum StopCause : int { kNoStop = 0, kWallTime = 1000, kJobEnd, kOtherRankFailed };

/// Asks for a stop at this value of elapsed_seconds(), unless an earlier one is set.
void set_deadline(double seconds, StopCause cause);

int stop_cause();
std::string describe_stop(int cause);

/// For long work that has nothing to save: throws an Error with the code kCanContinue.
void throw_if_stopping();

}  // namespace pnsurvey
