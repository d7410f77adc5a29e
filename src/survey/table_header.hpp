// Finds a table's header among the titles and comments above it, and with it the delimiter.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "survey/keys.hpp"

namespace pnsurvey {

struct TableNote {
  std::uint64_t line;
  std::string text;
};

struct TableHeader {
  std::uint64_t line = 0;
  char delimiter = ',';
  std::vector<std::string> names;
  std::vector<std::optional<KeyId>> keys;  ///< of each name
  std::vector<TableNote> notes;            ///< the other lines before the first row
};

TableHeader find_table_header(const std::filesystem::path& path, const SurveyKeys& keys);

}  // namespace pnsurvey
