// The ways a command can end. Any other exception is a failure at run time.
#pragma once

#include <stdexcept>
#include <string>
#include <system_error>

#include "support/text.hpp"

namespace pnsurvey {

enum ExitCode : int { kComplete = 0, kFailure = 1, kBadInput = 2, kCanContinue = 75 };

class Error : public std::runtime_error {
 public:
  Error(ExitCode code, const std::string& message) : std::runtime_error(message), code_(code) {}
  [[nodiscard]] ExitCode code() const { return code_; }

 private:
  ExitCode code_;
};

class InputError : public Error {
 public:
  explicit InputError(const std::string& message) : Error(kBadInput, message) {}
};

/// The exception being handled, whatever its type.
inline Error current_error() {
  try {
    throw;
  } catch (const Error& error) {
    return error;
  } catch (const std::bad_alloc&) {
    return {kFailure, "out of memory"};
  } catch (const std::exception& error) {
    return {kFailure, error.what()};
  }
}

inline ExitCode report(const Error& error) {
  say((error.code() == kCanContinue ? "" : "error: ") + std::string(error.what()));
  return error.code();
}

/// What errno says, for the end of a message.
inline std::string system_message(int number = errno) {
  return std::generic_category().message(number);
}

}  // namespace pnsurvey
