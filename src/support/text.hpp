// Small helpers for reading and writing text meant for people.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pnsurvey {

std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
/// "Mass Ratio", "mass-ratio" and "mass_ratio" are one name.
std::string squeezed(std::string_view name);
std::vector<std::string_view> split(std::string_view text, char separator);
void replace_all(std::string& text, std::string_view from, std::string_view to);

/// The text cut to a length that fits in a message, without control characters.
std::string excerpt(std::string_view text, std::size_t longest = 80);

/// Letters added, dropped, replaced or swapped with a neighbour.
std::size_t edit_distance(std::string_view a, std::string_view b);

/// The candidate that `word` is most likely a misspelling of, if any is close.
std::optional<std::string_view> closest_word(std::string_view word,
                                             const std::vector<std::string_view>& candidates);

std::string format_bytes(double bytes);
std::string format_duration(double seconds);
/// A few values in full, many by their ends.
std::string describe_numbers(std::uint64_t count, const std::function<double(std::uint64_t)>& at);
/// "1 run", "2 runs".
std::string counted(std::uint64_t count, std::string_view noun);

/// Seconds from [[[D-]H:]M:]S.
std::optional<double> parse_duration(std::string_view text);

/// Each writes a line to standard error.
void say(std::string_view message);
void warn(std::string_view message);

}  // namespace pnsurvey
