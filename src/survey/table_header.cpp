#include "survey/table_header.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/text.hpp"
#include "survey/hints.hpp"
#include "text/csv.hpp"
#include "text/line_reader.hpp"

namespace pnsurvey {
namespace {

constexpr std::size_t kLinesSearched = 1000;

/// Short parameters must be spelt as in the formula: there, A and a are two things.
std::optional<KeyId> column_key(std::string_view name, const SurveyKeys& keys) {
  if (const auto id = keys.find(name); id && is_parameter(*id)) return id;
  const std::string wanted = squeezed(name);
  std::vector<KeyId> alike;
  for (KeyId id = 0; id < kKeys.size(); ++id) {
    if (!kKeys[id].sets_the_start() || squeezed(keys.name(id)) != wanted) continue;
    if (!is_parameter(id)) return id;
    if (wanted.size() >= 4) alike.push_back(id);
  }
  return alike.size() == 1 ? std::optional(alike[0]) : std::nullopt;
}

std::vector<std::string_view> fields_of(std::string_view line, char delimiter) {
  std::vector<std::string_view> fields;
  split_fields(line, delimiter, fields);
  while (!fields.empty() && fields.back().empty()) fields.pop_back();
  return fields;
}

bool is_number(std::string_view field) { return parse_cell(field).has_value(); }

std::vector<std::string> first_lines(const std::filesystem::path& path) {
  LineReader reader(path);
  std::vector<std::string> lines;
  std::size_t bytes = 0;
  for (std::string line;
       lines.size() < kLinesSearched && bytes < LineReader::kLongestLine && reader.next(line);) {
    bytes += line.size();
    lines.push_back(line);
  }
  return lines;
}

/// How well a line would do as the header, since a title may mention keys too. Earlier members
/// count for more.
struct Merit {
  bool plausible = false;  ///< a comment or a sentence is so only if the row below fits it
  std::ptrdiff_t keys = 0;
  bool fits_row_below = false;
  bool uncommented = false;
  std::uint64_t line = 0;

  // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 sees a null in the implied "< 0"
  auto operator<=>(const Merit&) const = default;
};

struct Candidate {
  TableHeader header;
  Merit merit;
};

std::optional<Candidate> as_header(std::string_view line, std::uint64_t number, char delimiter,
                                   std::string_view row_below, const SurveyKeys& known) {
  // numpy writes its header as a comment.
  const bool comment = trimmed(line).starts_with('#');
  const auto names = fields_of(comment ? trimmed(line).substr(1) : line, delimiter);
  TableHeader header{number, delimiter, {names.begin(), names.end()}, {}, {}};
  for (const std::string_view name : names) header.keys.push_back(column_key(name, known));
  const auto keys = std::ranges::count_if(header.keys, &std::optional<KeyId>::has_value);
  // "c, 10" is a note about the table.
  if (keys == 0 || (keys == 1 && std::ranges::any_of(names, is_number))) return std::nullopt;
  const bool fits = fields_of(row_below, delimiter).size() == names.size();
  return Candidate{std::move(header),
                   {fits || (!comment && delimiter != ' '), keys, fits, !comment, number}};
}

bool is_row_of(const TableHeader& header, std::string_view line) {
  if (is_filler(line)) return false;
  const auto fields = fields_of(line, header.delimiter);
  for (std::size_t k = 0; k < std::min(fields.size(), header.keys.size()); ++k) {
    if (header.keys[k] && is_number(fields[k])) return true;
  }
  return false;
}

}  // namespace

TableHeader find_table_header(const std::filesystem::path& path, const SurveyKeys& keys) {
  const std::vector<std::string> lines = first_lines(path);
  std::optional<Candidate> best;
  for (auto line = lines.begin(); line != lines.end(); ++line) {
    // Nothing below the first row can be its header.
    if (best && best->merit.plausible && is_row_of(best->header, *line)) break;
    const auto below = std::find_if_not(line + 1, lines.end(), is_filler);
    for (const char delimiter : {',', ';', '\t', '|', ' '}) {
      auto candidate =
          as_header(*line, static_cast<std::uint64_t>(line - lines.begin()) + 1, delimiter,
                    below == lines.end() ? std::string_view() : *below, keys);
      if (candidate && (!best || candidate->merit > best->merit)) best = std::move(candidate);
    }
  }
  if (!best) {
    const auto first = std::ranges::find_if_not(lines, is_filler);
    throw InputError(fmt::format(
        "{}:{}: no header found{}. A table needs a line that names its columns after axis keys of "
        "[binary], [orbit] and [spins], such as mass_ratio,semi_major_axis,eccentricity{}. {}",
        path.string(), first == lines.end() ? 1 : first - lines.begin() + 1,
        first == lines.end() ? "" : fmt::format(" in or below '{}'", excerpt(*first)),
        keys.parameters().empty()
            ? ""
            : fmt::format(", or after the formula's {}", fmt::join(keys.parameters(), ", ")),
        kHowToConvert));
  }
  for (std::uint64_t number = 1; number <= lines.size(); ++number) {
    const std::string& line = lines[number - 1];
    if (number > best->header.line && is_row_of(best->header, line)) break;
    if (number != best->header.line) best->header.notes.push_back({number, line});
  }
  return best->header;
}

}  // namespace pnsurvey
