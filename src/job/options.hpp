// What the user asks of a job.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace pnsurvey {

struct SurveyOptions {
  std::filesystem::path file;
  std::vector<std::string> overrides;
};

struct RunOptions {
  SurveyOptions survey;
  std::filesystem::path output;
  std::vector<std::filesystem::path> stop_files;
  std::optional<int> threads;
  std::string simd = "auto";
  std::string tag;
  bool overwrite = false;
  bool quiet = false;
  bool statistics = false;
};

}  // namespace pnsurvey
