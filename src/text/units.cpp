#include "text/units.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "support/text.hpp"

namespace pnsurvey {
namespace {

struct Spellings {
  Measure measure;
  std::string_view words;  ///< in lower case, and with only their letters
};

// Speeds come first, lest kms be taken for a plural.
constexpr auto kUnits = std::to_array<Spellings>({
    {Measure::kSpeed, "kms cms kmsec kps"},
    {Measure::kLength,
     "au astronomicalunit rsun rsol rsolar solrad solarradius solarradii rodot r\u2609 r\u2299 km "
     "cm meter metre kilometer kilometre pc mpc kpc parsec lts ltsec ls lightsecond ly lyr"},
    {Measure::kAngle, "deg degree \u00B0 \u00BA circ arcmin arcsec mas"},
    {Measure::kAngularMomentum, "js ergs"},
    {Measure::kMass, "msun msol msolar solmass solarmass solarmasses modot m\u2609 m\u2299 kg g"},
    {Measure::kTime, "s sec second ms min h hr hour d day yr year kyr myr gyr hz khz mhz"},
});

bool is_letter(unsigned char letter) { return letter >= 0x80 || std::isalpha(letter) != 0; }

/// Runs of letters, between which "_", "\" and braces count for nothing: "$R_\odot$" is one.
std::vector<std::string> factors_of(std::string_view text) {
  std::string plain(text);
  for (const auto mark : {"\\rm", "\u00B2", "\u00B9", "\u207B", "\u2212", "\u00B7"}) {
    replace_all(plain, mark, "");
  }
  std::vector<std::string> factors(1);
  for (const char letter : plain) {
    if (is_letter(letter)) {
      factors.back() += letter;
    } else if (!factors.back().empty() &&
               std::string_view("_\\{}").find(letter) == std::string_view::npos) {
      factors.emplace_back();
    }
  }
  if (factors.back().empty()) factors.pop_back();
  return factors;
}

std::optional<Measure> single_unit(std::string_view typed) {
  if (typed == "m") return Measure::kLength;  // M is the total mass
  if (typed == "G") return std::nullopt;
  const std::string word = lower_case(typed);
  for (const auto& [measure, words] : kUnits) {
    for (const std::string_view unit : split(words, ' ')) {
      if (word == unit || (unit.size() > 1 && word == std::string(unit) + 's')) return measure;
    }
  }
  return std::nullopt;
}

}  // namespace

std::optional<Measure> physical_unit(std::string_view text) {
  constexpr std::size_t kLongestUnit = 40;
  if (text.size() > kLongestUnit) return std::nullopt;
  const std::vector<std::string> factors = factors_of(text);
  // m1 and s_2 are names.
  const bool numbered = text.ends_with('1') || text.ends_with('2');
  if (factors.empty() || (numbered && text.find_first_of("^-/*") == std::string_view::npos)) {
    return std::nullopt;
  }
  std::string joined;
  for (const std::string& factor : factors) joined += factor;
  if (joined == "ms" && factors.size() == 2) return Measure::kSpeed;
  if (const auto measure = single_unit(joined)) return measure;
  if (!std::ranges::all_of(factors,
                           [](const auto& unit) { return single_unit(unit).has_value(); })) {
    return std::nullopt;
  }
  return factors.size() == 2 ? Measure::kSpeed : Measure::kAngularMomentum;
}

bool is_unit(std::string_view text) {
  constexpr std::array<std::string_view, 11> kOwn{
      "m", "g", "c", "gm", "rad", "radian", "radians", "none", "dimensionless", "unitless", "na"};
  return physical_unit(text) || std::ranges::all_of(factors_of(text), [&](const auto& factor) {
           return std::ranges::count(kOwn, lower_case(factor)) > 0;
         });
}

Labelled split_off_unit(std::string_view text) {
  for (std::size_t at = 1; at < text.size(); ++at) {
    const bool bracket = text[at] == '(' || text[at] == '[';
    if (!bracket && std::string_view(" _/").find(text[at]) == std::string_view::npos) continue;
    const std::string_view unit = trimmed(text.substr(bracket ? at : at + 1));
    // A lone letter at the end of a name is seldom a unit.
    const bool set_off = unit.starts_with('(') || unit.starts_with('[');
    if (unit.empty() || (!set_off && (unit.size() < 2 || !is_letter(unit[0])))) continue;
    if (physical_unit(unit)) return {trimmed(text.substr(0, at)), unit};
  }
  return {text, {}};
}

}  // namespace pnsurvey
