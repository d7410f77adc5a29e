// What a user must hear about a job's runs beyond their statuses.
#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "kernel/run.hpp"

namespace pnsurvey {

class Remarks {
 public:
  explicit Remarks(const KernelSettings& settings)
      : tolerance_(settings.energy_tolerance), is_newtonian_(settings.terms.empty()) {}

  /// From any thread.
  void note(const RunResult& result, double c);
  /// Collective: the warnings for the runs of all ranks.
  [[nodiscard]] std::vector<std::string> gather() const;

 private:
  std::optional<double> tolerance_;
  bool is_newtonian_;
  std::atomic<std::uint64_t> unresolved_ = 0, below_round_off_ = 0, runaways_ = 0;
  std::atomic<double> worst_round_off_ = 0;
};

}  // namespace pnsurvey
