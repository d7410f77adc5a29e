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

  std::optional<RunSpec> take(std::size_t slot) override {
    if (next_ == specs_.size()) return std::nullopt;
    in_slot_[slot] = next_;
    return specs_[next_++];
  }
  void finish(std::size_t slot, RunResult& result) override {
    results_[in_slot_[slot]] = std::move(result);
  }
  [[nodiscard]] bool cancelled() const override { return stopped_ = stopped_ || cancelled_(); }

  [[nodiscard]] bool wants_checkpoint(std::size_t /*slot*/, double /*seconds*/) override {
    return stopped_;
  }
  void keep(std::size_t slot, Checkpoint checkpoint) override {
    specs_[in_slot_[slot]].checkpoint = std::move(checkpoint);
  }

  /// In the order of the list. A cancelled run is pending.
  [[nodiscard]] std::vector<RunResult>& results() { return results_; }
  /// Those of cancelled runs have their checkpoints.
  [[nodiscard]] const std::vector<RunSpec>& specs() const { return specs_; }

 private:
  std::vector<RunSpec> specs_;
  std::vector<RunResult> results_;
  std::function<bool()> cancelled_;
  std::map<std::size_t, std::size_t> in_slot_;
  std::size_t next_ = 0;
  mutable bool stopped_ = false;
};

}  // namespace pnsurvey
