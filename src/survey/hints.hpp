// What to say about a name that is no key. A hint at a key of another meaning is worse than none.
#pragma once

#include <string>
#include <string_view>

#include "survey/keys.hpp"

namespace pnsurvey {

inline constexpr std::string_view kHowToConvert =
    "To convert a catalogue in physical units, use pnsurvey-analyze keys TABLE -o OUT.csv";

constexpr bool is_angle(KeyId key) {
  const std::string_view name = kKeys[key].name;
  return name.starts_with("tilt") || name.starts_with("azimuth") || name == "mean_anomaly";
}

/// Sentences to append to a message, each after a space, such as " Did you mean …?". May be empty.
std::string suggest_key(std::string_view name);
/// Likewise, but only of keys that a table can give.
std::string suggest_column(std::string_view name);

}  // namespace pnsurvey
