// Progress on standard error: a bar on a terminal, occasional lines in a log.
#pragma once

#include <cstdint>
#include <string>

#include "parallel/forecast.hpp"

namespace pnsurvey {

class Progress {
 public:
  Progress(std::string noun, std::uint64_t total, std::uint64_t done_before);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  /// The forecast counts this job's runs only.
  void update(const Forecast& forecast, double seconds);

 private:
  std::string noun_;
  std::uint64_t total_, done_before_;
  bool on_terminal_;
  bool bar_drawn_ = false;
  double next_update_;
};

}  // namespace pnsurvey
