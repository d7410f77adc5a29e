#include "survey/advice.hpp"

#include <fmt/format.h>

namespace pnsurvey {

std::vector<std::string> advise(const Survey& /*survey*/, const Settings& settings) {
  constexpr double kLargestChi = 1.05;
  std::vector<std::string> advice;
  for (const KeyId key : {"chi1"_key, "chi2"_key}) {
    const auto found = settings.given.find(key);
    if (found == settings.given.end() || found->second.values.size() == 0) continue;
    if (found->second.values.greatest() > kLargestChi) {
      advice.push_back(fmt::format("{}: a black hole has chi of at most 1", found->second.origin));
    }
  }
  return advice;
}

}  // namespace pnsurvey
