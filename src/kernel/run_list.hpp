// The simplest source of runs: a list in memory.
#pragma once

#include <functional>
#include <map>

#include "kernel/run.hpp"

namespace pnsurvey {

class RunList final : public RunSource {
 public:
  explicit RunList(
      std::vector<RunSpec> specs, std::function<bool()> cancelled = [] { return false; })
      : specs_(std::move(specs)), results_(specs_.size()), cancelled_(std::move(cancelled)) {}

  std::optional<RunSpec> take(std::size_t lane) override {
    if (next_ == specs_.size()) return std::nullopt;
    in_lane_[lane] = next_;
    return specs_[next_++];
  }
  void finish(std::size_t lane, RunResult& result) override {
    results_[in_lane_[lane]] = std::move(result);
  }
  [[nodiscard]] bool cancelled() const override { return cancelled_(); }

  /// In the order of the list. A cancelled run is pending.
  [[nodiscard]] std::vector<RunResult>& results() { return results_; }

 private:
  std::vector<RunSpec> specs_;
  std::vector<RunResult> results_;
  std::function<bool()> cancelled_;
  std::map<std::size_t, std::size_t> in_lane_;
  std::size_t next_ = 0;
};

}  // namespace pnsurvey
