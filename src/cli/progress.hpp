// Progress on standard error: a bar on a terminal, occasional lines in a log.
#pragma once

#include <cstdint>
#include <string>

#include "parallel/pass_progress.hpp"

namespace pnsurvey {

class Progress {
 public:
  Progress(std::string noun, std::uint64_t total, std::uint64_t done_before);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { clear(); }

  /// `progress` counts this job's runs only.
  void update(const PassProgress& progress, double seconds);
  /// Makes room for a message.
  void clear();

 private:
  [[nodiscard]] bool is_due(const PassProgress& progress, double seconds);

  std::string noun_;
  std::uint64_t total_, done_before_;
  bool on_terminal_;
  bool bar_drawn_ = false;
  double next_update_ = 0;
};

}  // namespace pnsurvey
