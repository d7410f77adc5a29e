// Shows other threads for how long a call has been under way.
#pragma once

#include <atomic>

#include "support/stop.hpp"

namespace pnsurvey {

class CallTimer {
 public:
  /// Lives as long as the call.
  class Scope {
   public:
    explicit Scope(CallTimer& timer) : timer_(timer) { timer_.began_ = elapsed_seconds(); }
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { timer_.began_ = 0; }

   private:
    CallTimer& timer_;
  };

  /// 0 between calls.
  [[nodiscard]] double seconds() const {
    const double began = began_;
    return began > 0 ? elapsed_seconds() - began : 0;
  }

 private:
  std::atomic<double> began_ = 0;
};

}  // namespace pnsurvey
