#include "survey/keys.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "support/text.hpp"

namespace pnsurvey {

std::string_view SurveyKeys::name(KeyId id) const {
  if (!is_parameter(id) || id >= kFirstParameter + parameters_.size()) return kKeys[id].name;
  return parameters_[id - kFirstParameter];
}

std::optional<KeyId> SurveyKeys::find(std::string_view name) const {
  const auto found = std::ranges::find(parameters_, name);
  if (found == parameters_.end()) return find_key(name);
  return kFirstParameter + static_cast<KeyId>(found - parameters_.begin());
}

Method method_of(double value) { return known_methods()[static_cast<std::size_t>(value)]; }

TermSet term_set(double value) {
  TermSet terms;
  for (unsigned term = 0; term < kTermNames.size(); ++term) {
    if (((static_cast<unsigned>(value) >> term) & 1U) != 0) terms.insert(static_cast<Term>(term));
  }
  return terms;
}

std::vector<std::string> words_of(const Key& key) {
  std::vector<std::string> words;
  if (key.kind == Kind::kMethodAxis) {
    for (const Method& method : known_methods()) words.push_back(method.name());
  } else if (key.kind == Kind::kTermSet) {
    words.assign(kTermNames.begin(), kTermNames.end());
  } else if (key.kind == Kind::kSwitch) {
    words = {"false", "true"};
  } else if (key.kind == Kind::kWord) {
    for (const std::string_view word : split(key.words, ' ')) words.emplace_back(word);
  }
  return words;
}

std::string value_text(const Key& key, double value) {
  const std::vector<std::string> words = words_of(key);
  if (words.empty()) return fmt::format("{}", value + 0.0);
  const auto index = static_cast<std::size_t>(value);
  if (key.kind != Kind::kTermSet) return words[index];
  std::vector<std::string> members;
  for (std::size_t bit = 0; bit < words.size(); ++bit) {
    if (((index >> bit) & 1U) != 0) members.push_back(words[bit]);
  }
  return fmt::format("{}", fmt::join(members, " "));
}

}  // namespace pnsurvey
