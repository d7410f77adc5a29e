#include "survey/hints.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "support/text.hpp"
#include "text/units.hpp"

namespace pnsurvey {
namespace {

/// What other codes and catalogues call a key. # stands for the number of a body.
struct Synonyms {
  std::string_view key;
  std::string_view names;
  std::string_view caution = {};
};

constexpr auto kSynonyms = std::to_array<Synonyms>({
    {"eccentricity", "e ecc eccen eccent"},
    {"semi_major_axis", "a sma semimajor semimaj", "It is in units with G = M = 1."},
    {"mass_ratio", "q beta mratio", "It is m1/m2, where many catalogues give m2/m1."},
    {"c", "speedoflight lightspeed clight"},
    {"mean_anomaly", "meananom meanperano"},
    {"chi#", "a# bhspin# dimensionlessspin# chi#mag chi#magnitude"},
    {"tilt#", "spintilt# spin#tilt spin#polar"},
    {"azimuth#", "phi# az# azim# spin#azimuthal spin#azimuth"},
    {"method", "integrator scheme solver"},
    {"flow_lambda", "lambda"},
    {"step", "h dt timestep stepsize"},
    {"t_end", "tmax tfinal tstop endtime duration"},
    {"orbits", "norbits numorbits periods"},
    {"energy_tolerance", "tol tolerance energytol"},
    {"samples", "nsamples numsamples"},
    {"sample_spacing", "spacing"},
    {"plunge_radius", "plunge rplunge"},
    {"escape_radius", "escape rescape"},
    {"chaos", "megno fli lyapunov"},
});

/// Quantities that no key holds as a catalogue gives them. Not total_mass: a converted table has
/// it.
constexpr std::string_view kPhysical =
    "m# mass# mass#source m#source mtot mtotal chirpmass mchirp minmass medmass pb porb "
    "period sep separation fref fgw frequency referencefrequency spin#x spin#y spin#z";

/// In lower case. A run of digits is a word, and a capital after a small letter starts one.
std::vector<std::string> words_in(std::string_view name) {
  std::vector<std::string> words;
  unsigned char last = ' ';
  for (const unsigned char letter : name.substr(0, 64)) {
    if (std::isalnum(letter) != 0) {
      const bool starts = std::isalnum(last) == 0 ||
                          (std::isdigit(last) != 0) != (std::isdigit(letter) != 0) ||
                          (std::islower(last) != 0 && std::isupper(letter) != 0);
      if (starts) words.emplace_back();
      words.back() += static_cast<char>(std::tolower(letter));
    }
    last = letter;
  }
  return words;
}

/// A name without its punctuation and the words that leave its meaning as it is.
struct Name {
  std::string letters;  ///< and digits
  std::string digits;
  std::size_t words = 0;

  explicit Name(std::string_view typed) {
    constexpr std::array<std::string_view, 7> kIdle{"initial", "init", "start", "orbital",
                                                    "angle",   "dco",  "0"};
    for (const std::string& word : words_in(typed)) {
      if (std::ranges::count(kIdle, word) > 0) continue;
      letters += word;
      if (std::isdigit(static_cast<unsigned char>(word[0])) != 0) {
        digits += word;
      } else {
        ++words;
      }
    }
  }

  [[nodiscard]] std::string for_body(std::string_view pattern) const {
    std::string text(pattern);
    if (digits == "1" || digits == "2") replace_all(text, "#", digits);
    return text;
  }

  [[nodiscard]] bool is_among(std::string_view patterns) const {
    const std::string names = for_body(patterns);
    return std::ranges::count(split(names, ' '), letters) > 0;
  }

  /// A slip of the fingers, not a further word as in ln_mass_ratio or spin_1x. Short names differ
  /// by one letter too often for that to mean anything.
  [[nodiscard]] bool could_be_misspelt(const Name& key) const {
    const std::size_t length = std::max(letters.size(), key.letters.size());
    const std::size_t slips = length < 4 ? 0 : length < 9 ? 1 : 2;
    return digits == key.digits && words <= key.words && letters[0] == key.letters[0] &&
           (letters.size() >= key.letters.size() || letters.size() >= 4) &&
           edit_distance(letters, key.letters) <= slips;
  }
};

std::string suggest(std::string_view typed, bool columns_only) {
  const auto [bare, unit] = split_off_unit(typed);
  const Name name(bare);
  std::string convert = fmt::format(" {}.", kHowToConvert);
  const auto allowed = [&](std::string_view key) {
    const auto id = find_key(key);
    return id && (!columns_only || kKeys[*id].sets_the_start());
  };
  const auto hint = [&, &unit = unit](std::string_view key, std::string_view caution = {}) {
    if (unit.empty()) {
      return fmt::format(" Did you mean '{}'?{}{}", key, caution.empty() ? "" : " ", caution);
    }
    if (!is_angle(find_key(key).value())) return convert;
    return fmt::format(" Did you mean '{}'? It must be in radians.", key);
  };

  // In a pulsar catalogue, A1 is the projected size of the pulsar's orbit.
  if (name.is_among(kPhysical) || bare == "A1") return convert;
  if (name.is_among("semiminoraxis")) return "";
  if (name.is_among("theta#")) {
    return name.for_body(
        " The angle from +z is 'tilt#', and the angle around z, the paper's theta, is 'azimuth#'.");
  }
  for (const Key& key : kKeys) {
    if (Name(key.name).letters != name.letters) continue;
    if (!allowed(key.name)) return "";
    // SemiMajorAxis@DCO is in AU, although it does not say so.
    return hint(key.name, key.name == "semi_major_axis" ? "It is in units with G = M = 1." : "");
  }
  for (const auto& [key, names, caution] : kSynonyms) {
    if (name.is_among(names) && allowed(name.for_body(key)))
      return hint(name.for_body(key), caution);
  }
  if (unit.empty() && name.digits.empty() && allowed(name.letters + '1')) {
    return fmt::format(" Did you mean '{0}1' or '{0}2'?", name.letters);
  }
  for (const Key& key : kKeys) {
    if (allowed(key.name) && name.could_be_misspelt(Name(key.name))) return hint(key.name);
  }
  return "";
}

}  // namespace

std::string suggest_key(std::string_view name) { return suggest(name, false); }

std::string suggest_column(std::string_view name) { return suggest(name, true); }

}  // namespace pnsurvey
