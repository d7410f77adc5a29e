#include "survey/table_units.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/error.hpp"
#include "support/text.hpp"
#include "survey/hints.hpp"
#include "text/csv.hpp"
#include "text/units.hpp"

namespace pnsurvey {
namespace {

using Fields = std::vector<std::string_view>;

/// A physical unit given to a column that is used.
struct Finding {
  std::size_t column;
  std::string_view unit;
};

/// Whether a unit that is in no certain column could be this key's.
bool could_measure(Measure measure, KeyId key) {
  if (is_angle(key)) return measure == Measure::kAngle;
  const std::string_view name = kKeys[key].name;
  if (name == "semi_major_axis" || name.starts_with('q')) return measure == Measure::kLength;
  if (name == "c" || name.starts_with('p')) return measure == Measure::kSpeed;
  const bool is_spin = name.starts_with('s') || name.starts_with("xi");
  return is_spin && measure == Measure::kAngularMomentum;
}

/// The line without the marks of a comment, and without a label such as "units:".
std::string_view content_of(std::string_view line) {
  const std::size_t first = line.find_first_not_of(" \t");
  if (first != std::string_view::npos && std::string_view("#%!").find(line[first]) < 3) {
    line.remove_prefix(std::min(line.find_first_not_of(line[first], first), line.size()));
  }
  const std::size_t colon = line.find_first_of(":=");
  if (colon != std::string_view::npos && squeezed(line.substr(0, colon)).starts_with("unit")) {
    line.remove_prefix(colon + 1);
  }
  return line;
}

std::string_view unit_in(std::string_view field) {
  return physical_unit(field) ? field : split_off_unit(field).unit;
}

/// Else the line may be a title, a note or a row of other names.
bool mostly_units(const Fields& fields) {
  const auto units = std::ranges::count_if(fields, [](std::string_view field) {
    return !unit_in(field).empty() || (is_unit(field) && !parse_cell(field)) || field == "1";
  });
  return 2 * units > std::ssize(fields);
}

/// A row whose fields lie under or over the columns, whatever its delimiter.
std::optional<Fields> aligned_fields(const TableHeader& header, std::string_view line) {
  const std::size_t columns = header.names.size();
  for (const char delimiter : {header.delimiter, ',', ';', '\t', '|', ' '}) {
    Fields fields;
    split_fields(line, delimiter, fields);
    // A delimiter holds the place of a column that has no unit, even at the end of the line.
    while (fields.size() > columns && fields.back().empty()) fields.pop_back();
    const bool labelled = !fields.empty() && squeezed(fields[0]).starts_with("unit");
    if (fields.size() == columns + 1 && (labelled || fields[0].empty())) {
      fields.erase(fields.begin());
    }
    // A sentence may happen to have a word for each column.
    const bool own = delimiter == header.delimiter && delimiter != ' ';
    if (fields.size() == columns && (own || mostly_units(fields))) return fields;
    if (own && fields.size() > 1 && fields.size() < columns && mostly_units(fields)) return fields;
  }
  return std::nullopt;
}

Fields words_in(std::string_view line, std::string_view separators) {
  Fields words;
  for (std::size_t at = line.find_first_not_of(separators); at != std::string_view::npos;) {
    const std::size_t end = line.find_first_of(separators, at);
    words.push_back(line.substr(at, end - at));
    at = line.find_first_not_of(separators, end);
  }
  return words;
}

std::optional<Finding> in_row_of_units(const TableHeader& header, std::string_view line) {
  if (const auto fields = aligned_fields(header, line)) {
    const bool certain = mostly_units(*fields);
    for (std::size_t column = 0; column < fields->size(); ++column) {
      const std::string_view unit = unit_in((*fields)[column]);
      const auto measure = physical_unit(unit);
      const auto key = header.keys[column];
      if (key && measure && (certain || could_measure(*measure, *key)))
        return Finding{column, unit};
    }
    return std::nullopt;
  }
  // Between blanks, a column without a unit may leave no trace.
  const Fields words = words_in(line, " \t,;|\"");
  if (!std::ranges::all_of(words, is_unit)) return std::nullopt;
  for (const std::string_view word : words) {
    const auto measure = physical_unit(word);
    for (std::size_t column = 0; measure && column < header.keys.size(); ++column) {
      const auto key = header.keys[column];
      if (key && could_measure(*measure, *key)) return Finding{column, word};
    }
  }
  return std::nullopt;
}

/// "semi_major_axis in AU", "tilt1 [deg]", "{name: tilt1, unit: deg}" or "angles are in degrees".
std::optional<Finding> in_sentence(const TableHeader& header, std::string_view line) {
  constexpr std::array<std::string_view, 8> kLinks{"in",   "is",    "are", "given",
                                                   "unit", "units", "of",  ""};
  const Fields words = words_in(line, " \t,;:=|\"'()[]{}.");
  for (auto word = words.begin(); word != words.end(); ++word) {
    const auto unit = std::find_if(word + 1, words.end(), [&](std::string_view next) {
      return std::ranges::count(kLinks, squeezed(next)) == 0;
    });
    const auto measure = unit == words.end() ? std::nullopt : physical_unit(*unit);
    const std::string subject = squeezed(*word);
    const bool general = subject == "angles" || subject == "lengths" || subject == "distances";
    for (std::size_t column = 0; measure && column < header.keys.size(); ++column) {
      const auto key = header.keys[column];
      if (key &&
          (general ? could_measure(*measure, *key) : subject == squeezed(header.names[column]))) {
        return Finding{column, *unit};
      }
    }
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::string> check_units(const TableHeader& header, const SurveyKeys& keys,
                                     const std::string& file_name) {
  std::vector<std::string> warnings;
  for (const TableNote& note : header.notes) {
    const auto message = [&](const Finding& found) {
      const KeyId key = header.keys[found.column].value();
      return fmt::format(
          "{}:{}: '{}' gives column {} ({}) the unit '{}', but a table is read {}. {}", file_name,
          note.line, excerpt(trimmed(note.text)), found.column + 1, keys.name(key),
          excerpt(found.unit), is_angle(key) ? "in radians" : "in units with G = M = 1",
          kHowToConvert);
    };
    const std::string_view line = content_of(note.text);
    if (const auto found = in_row_of_units(header, line)) throw InputError(message(*found));
    if (const auto found = in_sentence(header, line)) {
      // Astropy's ECSV declares each column on a line of its own.
      if (trimmed(line).starts_with("- {name:")) throw InputError(message(*found));
      warnings.push_back(message(*found));
    }
  }
  return warnings;
}

}  // namespace pnsurvey
