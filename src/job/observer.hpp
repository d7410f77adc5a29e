// What a job tells of itself as it goes. Only rank 0's observer is called.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

#include "job/run_timing.hpp"
#include "parallel/pass_progress.hpp"

namespace pnsurvey {

struct JobPlan {
  std::uint64_t runs;   ///< that the survey computes
  std::uint64_t to_do;  ///< of those
  int ranks;
  int threads;
  std::size_t lanes;
  std::string_view instruction_set;
  RunCost longest_run;  ///< as far as that is known
};

struct JobStatistics {
  double lanes_busy;  ///< a fraction
  std::uint64_t messages;
  std::uint64_t writes;
  double pass_seconds;
};

class JobObserver {
 public:
  JobObserver() = default;
  JobObserver(const JobObserver&) = delete;
  JobObserver& operator=(const JobObserver&) = delete;
  virtual ~JobObserver() = default;

  virtual void already_complete(const std::filesystem::path& results) = 0;
  virtual void starting(const JobPlan& plan) = 0;
  /// `noun` is what the pass computes, in the singular.
  virtual void pass_starting(std::string_view noun, std::uint64_t total,
                             std::uint64_t done_before) = 0;
  /// `progress` counts this job's work only.
  virtual void pass_advanced(const PassProgress& progress, double seconds_into_pass) = 0;
  virtual void pass_ended() = 0;
  virtual void complete(const std::filesystem::path& results, const JobStatistics& statistics) = 0;
};

}  // namespace pnsurvey
