#include "support/text.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numeric>

namespace pnsurvey {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  std::iota(cost[0].begin(), cost[0].end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    cost[i][0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = cost[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
      cost[i][j] = std::min({replaced, cost[i - 1][j] + 1, cost[i][j - 1] + 1});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost.back().back();
}

std::string_view trimmed(std::string_view text) {
  const auto blank = [](char letter) { return letter == ' ' || letter == '\t' || letter == '\n'; };
  while (!text.empty() && blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  }
  return lower;
}

std::string squeezed(std::string_view name) {
  std::string text = lower_case(name);
  std::erase_if(text, [](char letter) { return letter == ' ' || letter == '_' || letter == '-'; });
  return text;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t end = 0; end != std::string_view::npos;) {
    end = text.find(separator);
    parts.push_back(text.substr(0, end));
    text.remove_prefix(end == std::string_view::npos ? 0 : end + 1);
  }
  return parts;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
}

std::string excerpt(std::string_view text, std::size_t longest) {
  std::size_t length = std::min(text.size(), longest);
  const auto inside_character = [&] { return (text[length] & 0xC0) == 0x80; };
  while (length > 0 && length < text.size() && inside_character()) --length;
  std::string shown(text.substr(0, length));
  std::ranges::replace_if(
      shown, [](unsigned char letter) { return letter < ' '; }, ' ');
  return length < text.size() ? shown + "..." : shown;
}

std::optional<std::string_view> closest_word(std::string_view word,
                                             const std::vector<std::string_view>& candidates) {
  const std::string typed = lower_case(word.substr(0, 64));
  std::optional<std::string_view> closest;
  std::size_t best = std::max<std::size_t>(2, typed.size() / 3) + 1;
  for (const std::string_view candidate : candidates) {
    std::size_t distance = edit_distance(typed, lower_case(candidate));
    if (distance >= std::max(typed.size(), candidate.size())) continue;  // nothing in common
    // "lambda" for flow_lambda, "ecc" for eccentricity.
    if (typed.size() >= 3 && candidate.find(typed) != std::string_view::npos) {
      distance = std::min<std::size_t>(distance, 2);
    }
    if (distance < best) {
      best = distance;
      closest = candidate;
    }
  }
  return closest;
}

std::string format_bytes(double bytes) {
  constexpr std::array kUnits{"B", "kB", "MB", "GB", "TB", "PB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < kUnits.size(); ++unit) bytes /= 1000;
  return fmt::format("{:.3g} {}", bytes, kUnits[unit]);
}

std::string format_duration(double seconds) {
  if (seconds < 100) return fmt::format("{:.3g} s", seconds);
  if (seconds < 6000) return fmt::format("{:.3g} min", seconds / 60);
  const double hours = seconds / 3600;  // the unit of allocations
  if (hours < 30 * 24) return fmt::format("{:.1f} h", hours);
  return fmt::format("{:.0f} h ({:.3g} years)", hours, hours / (365.25 * 24));
}

std::string describe_numbers(std::uint64_t count, const std::function<double(std::uint64_t)>& at) {
  if (count > 6) return fmt::format("{:.8g}, {:.8g}, ... {:.8g}", at(0), at(1), at(count - 1));
  std::vector<double> values;
  for (std::uint64_t k = 0; k < count; ++k) values.push_back(at(k));
  return fmt::format("{:.8g}", fmt::join(values, ", "));
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::optional<double> parse_duration(std::string_view text) {
  constexpr std::array kUnits{1, 60, 3600, 86400};
  std::string fields(text);
  const bool has_days = fields.find('-') != std::string::npos;
  if (has_days) fields[fields.find('-')] = ':';
  const auto parts = split(fields, ':');
  if (has_days ? parts.size() != 4 : parts.size() > 3) return std::nullopt;
  double seconds = 0;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const std::string_view part = parts[parts.size() - 1 - k];
    double value = 0;
    const auto [end, error] = std::from_chars(part.begin(), part.end(), value);
    if (error != std::errc{} || end != part.end() || !std::isfinite(value) || value < 0) {
      return std::nullopt;
    }
    seconds += value * kUnits[k];
  }
  return seconds;
}

void say(std::string_view message) {
  std::fputs(fmt::format("pnsurvey: {}\n", message).c_str(), stderr);
}

void warn(std::string_view message) { say(fmt::format("warning: {}", message)); }

}  // namespace pnsurvey
