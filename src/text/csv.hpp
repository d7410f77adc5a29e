// The syntax of delimited text: fields, and numbers as spreadsheets and Fortran write them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pnsurvey {

/// Splits a record into trimmed, unquoted fields that point into it. The delimiter ' ' stands for
/// any run of blanks. False if a quote is still open at the end.
bool split_fields(std::string_view record, char delimiter, std::vector<std::string_view>& fields);

/// Whether a line holds no data: blank, only delimiters, or a # comment.
bool is_filler(std::string_view line);

/// Takes a decimal point or comma, a D or a missing letter in the exponent, and a Unicode minus.
std::optional<double> parse_cell(std::string_view cell);

/// The worth of the last digit of a number that parse_cell takes: 0.01 for 2.50, 100 for 1.5e3.
double last_place(std::string_view cell);

/// Whether the digits are in groups of three, as in 1,200.5 or 1 200.
bool has_grouped_digits(std::string_view cell);

/// Whether the mark in this number could as well separate thousands, as in 1,234 or 1.234.
bool could_be_thousands(std::string_view cell);

}  // namespace pnsurvey
