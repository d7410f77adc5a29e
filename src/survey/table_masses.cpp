#include "survey/table_masses.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "support/text.hpp"
#include "survey/hints.hpp"
#include "text/csv.hpp"
#include "text/units.hpp"

namespace pnsurvey {
namespace {

/// Those of another time, such as Mass@ZAMS(1) or mass0_1, and those of cores are left out.
constexpr auto kNamePairs = std::to_array<std::array<std::string_view, 2>>({
    {"mass1", "mass2"},
    {"m1", "m2"},
    {"massa", "massb"},
    {"primarymass", "secondarymass"},
    {"massprimary", "masssecondary"},
    {"sourcemass1", "sourcemass2"},
    {"srcmass1", "srcmass2"},
});
constexpr std::array<std::string_view, 8> kFrames{"",    "source",   "src",           "sourceframe",
                                                  "det", "detector", "detectorframe", "dco"};

std::string letters_and_digits(std::string_view name) {
  std::string text = lower_case(name);
  std::erase_if(text, [](unsigned char letter) { return std::isalnum(letter) == 0; });
  return text;
}

/// The numbers that round to a cell's digits.
struct Interval {
  double low, high;

  Interval(double least, double greatest) : low(least), high(greatest) {}
  explicit Interval(std::string_view cell) : low(parse_cell(cell).value()), high(low) {
    // A whole number is as likely exact as rounded.
    const bool whole = cell.find_first_of(".,") == std::string_view::npos;
    const double half = std::min(last_place(cell) / 2, low * (whole ? 0.05 : 0.5));
    low -= half;
    high += half;
  }
  [[nodiscard]] bool meets(const Interval& other, double slack) const {
    return low <= other.high * (1 + slack) && other.low <= high * (1 + slack);
  }
};

}  // namespace

std::optional<MassColumns> MassColumns::among(std::span<const std::string> names) {
  std::vector<std::string> plain;
  for (const std::string& name : names)
    plain.push_back(letters_and_digits(split_off_unit(name).name));
  const auto index_of = [&](std::string_view mass, std::string_view frame) {
    const auto found = std::ranges::find(plain, fmt::format("{}{}", mass, frame));
    return static_cast<std::size_t>(found - plain.begin());
  };
  for (const auto& [first, second] : kNamePairs) {
    for (const std::string_view frame : kFrames) {
      MassColumns pair;
      pair.first_ = index_of(first, frame);
      pair.second_ = index_of(second, frame);
      if (std::max(pair.first_, pair.second_) == names.size()) continue;
      pair.first_name_ = names[pair.first_];
      pair.second_name_ = names[pair.second_];
      // Jupiters over suns make no ratio.
      if (letters_and_digits(split_off_unit(pair.first_name_).unit) ==
          letters_and_digits(split_off_unit(pair.second_name_).unit)) {
        return pair;
      }
    }
  }
  return std::nullopt;
}

std::optional<double> MassColumns::ratio(std::span<const std::string_view> fields) const {
  const double first = parse_cell(fields[first_]).value_or(0);
  const double second = parse_cell(fields[second_]).value_or(0);
  const bool usable = first > 0 && second > 0 && std::isnormal(first / second);
  return usable ? std::optional(first / second) : std::nullopt;
}

std::optional<std::string> MassColumns::contradiction(std::span<const std::string_view> fields,
                                                      std::string_view mass_ratio) const {
  constexpr double kSinglePrecision = 1e-6;
  const auto of_masses = ratio(fields);
  if (!of_masses || std::abs(parse_cell(mass_ratio).value() / *of_masses - 1) < kSinglePrecision) {
    return std::nullopt;
  }
  const Interval first(fields[first_]);
  const Interval second(fields[second_]);
  const Interval direct(first.low / second.high, first.high / second.low);
  const Interval inverse(1 / direct.high, 1 / direct.low);
  const Interval given(mass_ratio);
  if (given.meets(direct, kSinglePrecision)) return std::nullopt;
  const bool near = given.meets(direct, kMassRatioSlack);
  const bool inverted = given.meets(inverse, near ? kSinglePrecision : kMassRatioSlack);
  if (near && !inverted) return std::nullopt;
  return fmt::format(
      "contradicts the columns {} = {} and {} = {}: mass_ratio is m1/m2, here {:.6g}. {}. {}",
      first_name_, fields[first_], second_name_, fields[second_], *of_masses,
      inverted ? "This column holds the inverse, m2/m1, which would give each body the other's "
                 "spin. Invert it"
               : "Correct it, or remove the masses if they are not this binary's",
      kHowToConvert);
}

}  // namespace pnsurvey
