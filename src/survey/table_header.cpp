#include "survey/table_header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "support/error.hpp"
#include "support/text.hpp"
#include "survey/csv.hpp"
#include "survey/line_reader.hpp"

namespace pnsurvey {
namespace {

constexpr std::size_t kLinesSearched = 1000;

/// "Mass Ratio", "mass-ratio" and "mass_ratio" are one name.
std::string squeezed(std::string_view name) {
  std::string text = lower_case(name);
  std::erase_if(text, [](char letter) { return letter == ' ' || letter == '_' || letter == '-'; });
  return text;
}

std::optional<KeyId> column_key(std::string_view name) {
  const std::string wanted = squeezed(name);
  for (KeyId id = 0; id < kKeys.size(); ++id) {
    if (kKeys[id].sets_the_start() && squeezed(kKeys[id].name) == wanted) return id;
  }
  return std::nullopt;
}

std::vector<std::string_view> fields_of(std::string_view line, char delimiter) {
  std::vector<std::string_view> fields;
  split_fields(line, delimiter, fields);
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

bool holds_a_number(const std::vector<std::string_view>& fields) {
  return std::ranges::any_of(fields, [](auto field) { return parse_cell(field).has_value(); });
}

}  // namespace

bool is_filler(std::string_view line) {
  const std::size_t first = line.find_first_not_of(" \t");
  if (line.find_first_not_of(" \t,;|\"") == std::string_view::npos) return true;
  // A spreadsheet's #N/A or #DIV/0! is a bad cell, and its row must not vanish as a comment.
  const auto starts_with = [&](std::string_view error) {
    return line.substr(first).starts_with(error);
  };
  constexpr std::array kErrors{"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!"};
  return line[first] == '#' && std::ranges::none_of(kErrors, starts_with);
}

TableHeader find_table_header(const std::filesystem::path& path) {
  LineReader reader(path);
  std::vector<std::string> lines;
  std::size_t bytes = 0;
  for (std::string line;
       lines.size() < kLinesSearched && bytes < LineReader::kLongestLine && reader.next(line);) {
    bytes += line.size();
    lines.push_back(line);
  }

  // A title may mention a key too. The header is the line that names the most keys and has as many
  // fields as the row below it. Among equals a plain line beats a comment, then a later line wins.
  TableHeader best;
  std::tuple<bool, std::ptrdiff_t, bool, bool, std::size_t> best_score;
  for (auto line = lines.begin(); line != lines.end(); ++line) {
    const auto below = std::find_if_not(line + 1, lines.end(), is_filler);
    const bool comment = trimmed(*line).starts_with('#');
    // numpy writes its header as a comment.
    const std::string_view text = comment ? trimmed(*line).substr(1) : *line;
    for (const char delimiter : {',', ';', '\t', '|', ' '}) {
      const auto names = fields_of(text, delimiter);
      TableHeader header{static_cast<std::uint64_t>(line - lines.begin()) + 1,
                         delimiter,
                         {names.begin(), names.end()},
                         {}};
      std::ranges::transform(names, std::back_inserter(header.keys), column_key);
      const auto named = std::ranges::count_if(header.keys, &std::optional<KeyId>::has_value);
      if (named == 0 || (named == 1 && holds_a_number(names))) continue;
      const auto row = fields_of(below == lines.end() ? std::string_view() : *below, delimiter);
      const std::tuple score(!comment && delimiter != ' ' ? true : row.size() == names.size(),
                             named, row.size() == names.size(), !comment, header.line);
      if (best.line == 0 || score > best_score) {
        best = std::move(header);
        best_score = score;
      }
    }
    // Nothing below the first row of data can be its header.
    if (best.line != 0 && best.line + lines.begin() <= line && !comment &&
        std::get<0>(best_score) && holds_a_number(fields_of(*line, best.delimiter)) &&
        fields_of(*line, best.delimiter).size() == best.names.size()) {
      break;
    }
  }
  if (best.line == 0) {
    const auto first = std::ranges::find_if_not(lines, is_filler);
    throw InputError(fmt::format(
        "{}:{}: no header found{}. A table needs a line that names its columns after axis keys of "
        "[binary], [orbit] and [spins], such as mass_ratio,semi_major_axis,eccentricity",
        path.string(), first == lines.end() ? 1 : first - lines.begin() + 1,
        first == lines.end() ? "" : fmt::format(" in or below '{}'", excerpt(*first))));
  }
  return best;
}

}  // namespace pnsurvey
