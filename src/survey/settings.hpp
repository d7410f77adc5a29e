// The keys that a survey file and its overrides give, each checked on its own.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "survey/axis.hpp"
#include "survey/formula.hpp"
#include "survey/keys.hpp"

namespace pnsurvey {

struct Setting {
  Axis values;
  bool is_dimension = false;
  std::string text;    ///< of a value in quotes
  std::string origin;  ///< "FILE:LINE: key = value", to begin a message with
};

struct Settings {
  Formula formula;  ///< without a program if there is none
  SurveyKeys keys;
  std::map<KeyId, Setting> given;
  std::map<std::string, std::string> unused_parameters;  ///< and their origins
  std::string text;  ///< a survey file that says the same, overrides included
  std::vector<std::string> warnings;
};

inline constexpr std::size_t kLargestSurveyFile = 4'000'000;

/// The file as UTF-8 with plain line ends.
std::string read_survey_text(const std::filesystem::path& path);

/// `overrides` are KEY=VALUE. `file_name` is only for messages.
Settings parse_settings(const std::string& text, const std::string& file_name,
                        const std::vector<std::string>& overrides);

/// kAbsent if the key has none.
double default_value(KeyId id);

}  // namespace pnsurvey
