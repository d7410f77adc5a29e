#include "survey/hints.hpp"

#include <fmt/format.h>

#include "support/text.hpp"
#include "survey/keys.hpp"

namespace pnsurvey {

std::string suggest_key(std::string_view name) {
  std::vector<std::string_view> names;
  names.reserve(kKeys.size());
  for (const Key& key : kKeys) names.push_back(key.name);
  const auto closest = closest_word(name, names);
  return closest ? fmt::format(" Did you mean '{}'?", *closest) : "";
}

}  // namespace pnsurvey
