#include "text/toml_syntax.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <regex>
#include <sstream>

#include "support/error.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

constexpr int kDeepestNesting = 16;

/// The first line, from 0, that nests brackets or dotted keys too deeply. The parser recurses on
/// both, so this is settled before it runs.
std::optional<std::size_t> too_deep(const std::vector<std::string_view>& lines) {
  int brackets = 0;
  for (std::size_t number = 0; number < lines.size(); ++number) {
    int dots = 0;
    char quote = 0;
    for (const char letter : lines[number]) {
      if (quote != 0) {
        if (letter == quote) quote = 0;
        continue;
      }
      if (letter == '#') break;
      if (letter == '"' || letter == '\'') quote = letter;
      if (letter == '[' || letter == '{') ++brackets;
      if (letter == ']' || letter == '}') brackets = std::max(brackets - 1, 0);
      if (letter == ',' || letter == '=') dots = 0;
      if (letter == '.') ++dots;
      if (brackets + dots > kDeepestNesting) return number;
    }
  }
  return std::nullopt;
}

std::string likely_cause(std::string_view line) {
  struct Cause {
    const char* pattern;
    const char* advice;
  };
  static constexpr std::array<Cause, 12> kCauses{{
      {"^```", "Remove this line, which is Markdown's"},
      {"\u201C|\u201D|\u2018|\u2019|\u201E", "Replace the curly quotes with straight ones (\")"},
      {"\u2212|\u2013|\u2014", "Replace the typographic dash with a plain minus (-)"},
      {R"(=\s*[-+]?\d+(\.\d+)?,\d)",
       "Write a decimal point, not a decimal comma, with no thousands separators; a list needs "
       "[brackets]"},
      {R"([=\[,]\s*[-+]?(\.\d|\d+\.(\D|$)))",
       "A number needs a digit on both sides of its point, as in 0.5 or 5.0"},
      {R"([\d.][dD][-+]?\d)", "Write the exponent with e, not Fortran's d"},
      {R"(=.*\d\s*[*/^]\s*[\da-z(]|=.*\b(pi|sqrt)\b)",
       "A survey file does no arithmetic: write the number itself"},
      {R"(=\s*(True|False|TRUE|FALSE|[Yy]es|[Nn]o|[Oo]n|[Oo]ff)\s*$)",
       "Write true or false, in lower case"},
      {R"(=\s*".*\\)", "Write a path with / between its folders"},
      {R"([=\[,]\s*([A-Za-z]\w*|\dpn)\s*([,\]}]|$))", "Put words in quotes, as in \"FCRK8\""},
      {R"(^\s*\w+\s*:)", "Write key = value, with an equals sign"},
      {R"(;)", "Separate values with commas, and start comments with #"},
  }};
  const std::string code(line.substr(0, std::min<std::size_t>(line.find('#'), 400)));
  for (const auto& [pattern, advice] : kCauses) {
    if (std::regex_search(code, std::regex(pattern))) return fmt::format(". {}", advice);
  }
  return "";
}

}  // namespace

toml::table parse_toml(std::string_view text, const std::string& origin, bool numbered) {
  const auto lines = split(text, '\n');
  const auto error_at = [&](std::size_t line, const std::string& problem) {
    if (!numbered) return InputError(fmt::format("{}: {}", origin, problem));
    return InputError(
        fmt::format("{}:{}: {}: {}", origin, line + 1, excerpt(trimmed(lines[line])), problem));
  };
  if (const auto line = too_deep(lines)) {
    throw error_at(*line, fmt::format("nesting deeper than the limit of {}", kDeepestNesting));
  }
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    const auto line = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size()) - 1;
    throw error_at(
        line, fmt::format("not valid TOML ({}){}", error.description(), likely_cause(lines[line])));
  }
}

std::string toml_text(const toml::node& value) {
  std::vector<std::string> parts;
  if (const auto* array = value.as_array()) {
    for (const toml::node& item : *array) parts.push_back(toml_text(item));
    return fmt::format("[{}]", fmt::join(parts, ", "));
  }
  if (const auto* table = value.as_table()) {
    for (const auto& [name, item] : *table) {
      parts.push_back(fmt::format("{} = {}", name.str(), toml_text(item)));
    }
    return fmt::format("{{ {} }}", fmt::join(parts, ", "));
  }
  if (const auto* real = value.as_floating_point()) return fmt::format("{}", real->get());
  std::ostringstream stream;
  stream << toml::toml_formatter(value, toml::format_flags::allow_unicode_strings);
  return stream.str();
}

}  // namespace pnsurvey
