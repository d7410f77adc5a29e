#include "text/csv.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "support/text.hpp"

namespace pnsurvey {
namespace {

constexpr auto kNowhere = std::string_view::npos;

std::optional<double> parse_plain(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error != std::errc{} || end != text.end()) return std::nullopt;
  return value + 0.0;  // −0 is 0
}

/// Where the quoted text that starts `field` closes. A doubled quote does not close it.
std::size_t closing_quote(std::string_view field) {
  std::size_t at = field.find('"', 1);
  while (at != kNowhere && field.substr(at).starts_with("\"\"")) at = field.find('"', at + 2);
  return at;
}

}  // namespace

bool split_fields(std::string_view record, char delimiter, std::vector<std::string_view>& fields) {
  fields.clear();
  const bool blanks = delimiter == ' ';
  if (blanks) record = trimmed(record);
  while (true) {
    while (record.starts_with(' ') || (blanks && record.starts_with('\t'))) record.remove_prefix(1);
    const bool quoted = record.starts_with('"');
    const std::size_t closed = quoted ? closing_quote(record) : 0;
    if (closed == kNowhere) return false;
    const std::size_t end =
        blanks ? record.find_first_of(" \t", closed) : record.find(delimiter, closed);
    std::string_view field = trimmed(record.substr(0, end));
    if (quoted && field.size() == closed + 1) field = trimmed(field.substr(1, closed - 1));
    fields.push_back(field);
    if (end == kNowhere) return true;
    record.remove_prefix(end + 1);
  }
}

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

std::optional<double> parse_cell(std::string_view cell) {
  if (const auto value = parse_plain(cell)) return value;
  std::string text = lower_case(cell);
  replace_all(text, "\u2212", "-");
  if (text.starts_with('+') && !text.starts_with("+-")) text.erase(0, 1);
  std::ranges::replace(text, ',', '.');
  std::ranges::replace(text, 'd', 'e');
  // Fortran drops the letter from an exponent of three digits: 1.5-120.
  if (text.size() > 5 && text.find('e') == kNowhere && text.find('.') != kNowhere &&
      text.find_last_of("+-") == text.size() - 4) {
    text.insert(text.size() - 4, "e");
  }
  return parse_plain(text);
}

double last_place(std::string_view cell) {
  std::string unit(cell);
  const std::size_t first = unit.find_first_of("0123456789");
  const std::size_t end = std::min(unit.find_first_not_of("0123456789.,", first), unit.size());
  for (std::size_t at = first; at < end; ++at) {
    if (unit[at] != '.' && unit[at] != ',') unit[at] = '0';
  }
  unit.at(unit.find_last_of('0', end - 1)) = '1';
  return std::abs(parse_cell(unit).value_or(0));
}

bool has_grouped_digits(std::string_view cell) {
  const std::size_t mark = cell.find_first_of(",. '");
  return mark != kNowhere &&
         could_be_thousands(std::string(cell.substr(0, mark)) + ',' +
                            std::string(cell.substr(mark + 1, 3))) &&
         cell.find_first_not_of("0123456789,. '", mark) == kNowhere;
}

bool could_be_thousands(std::string_view cell) {
  if (cell.starts_with('-') || cell.starts_with('+')) cell.remove_prefix(1);
  const std::size_t mark = cell.find_first_of(",.");
  return mark >= 1 && mark <= 3 && cell.size() == mark + 4 && cell[0] != '0' &&
         cell.find_first_not_of("0123456789,.") == kNowhere;
}

}  // namespace pnsurvey
