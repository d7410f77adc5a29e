// Calls a function at intervals, on a thread of its own, for as long as it lives.
#pragma once

#include <chrono>
#include <functional>
#include <future>
#include <thread>

namespace pnsurvey {

class Ticker {
 public:
  /// `tick` must not throw.
  Ticker(std::chrono::milliseconds interval, std::function<void()> tick)
      : thread_([interval, tick = std::move(tick), ended = end_.get_future()] {
          while (ended.wait_for(interval) == std::future_status::timeout) tick();
        }) {}
  Ticker(const Ticker&) = delete;
  Ticker& operator=(const Ticker&) = delete;
  ~Ticker() {
    end_.set_value();
    thread_.join();
  }

 private:
  std::promise<void> end_;
  std::thread thread_;
};

}  // namespace pnsurvey
