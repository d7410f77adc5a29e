#include "text/toml_syntax.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <regex>
#include <sstream>

#include "support/error.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

constexpr int kDeepestNesting = 16;

/// Where the string that begins at `start` ends. An unclosed one is the parser's to report.
std::size_t end_of_string(std::string_view text, std::size_t start) {
  const char quote = text[start];
  const std::string mark(text.substr(start, 3) == std::string(3, quote) ? 3 : 1, quote);
  for (std::size_t at = start + mark.size(); at < text.size(); ++at) {
    if (text.substr(at).starts_with(mark)) {
      return mark.size() == 1 ? at + 1 : std::min(text.find_first_not_of(quote, at), text.size());
    }
    if (text[at] == '\\' && quote == '"') ++at;
  }
  return text.size();
}

/// The first line, from 0, that nests brackets or dotted keys too deeply. The parser recurses on
/// both, so this is settled before it runs.
std::optional<std::size_t> too_deep(std::string_view text) {
  int brackets = 0;
  int dots = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '#') at = std::min(text.find('\n', at), text.size()) - 1;
    if (letter == '"' || letter == '\'') at = end_of_string(text, at) - 1;
    if (letter == '[' || letter == '{') ++brackets;
    if (letter == ']' || letter == '}') brackets = std::max(brackets - 1, 0);
    if (letter == ',' || letter == '=' || letter == '\n') dots = 0;
    if (letter == '.') ++dots;
    if (brackets + dots > kDeepestNesting) return std::ranges::count(text.substr(0, at), '\n');
  }
  return std::nullopt;
}

std::string likely_cause(std::string_view line) {
  struct Cause {
    const char* pattern;
    const char* advice;
  };
  static constexpr std::array<Cause, 14> kCauses{{
      {"^```", "Remove this line, which is Markdown's"},
      {"\u201C|\u201D|\u2018|\u2019|\u201E", "Replace the curly quotes with straight ones (\")"},
      {R"(extra_hamiltonian\s*=.*\\)", "A formula takes no LaTeX: write a/b, a*b and r^(3/2)"},
      {R"(extra_hamiltonian\s*=\s*([^"'\s]|["'][^"']*$))",
       R"(Put the formula in quotes, or between """ and """ if it has several lines)"},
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
  if (const auto line = too_deep(text)) {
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
