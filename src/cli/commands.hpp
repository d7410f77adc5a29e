// The subcommands. Each returns its exit code or throws.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "support/error.hpp"

namespace pnsurvey {

struct SurveyOptions {
  std::filesystem::path file;
  std::vector<std::string> overrides;
};

struct RunOptions {
  SurveyOptions survey;
  std::filesystem::path output;
  std::optional<int> threads;
  std::string simd = "auto";
  bool overwrite = false;
  bool quiet = false;
  bool statistics = false;
};

ExitCode run_command(const RunOptions& options);
ExitCode check_command(const SurveyOptions& options);
ExitCode info_command(const std::filesystem::path& file);

}  // namespace pnsurvey
