// The names of the methods.
#pragma once

#include <algorithm>
#include <array>
#include <cctype>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pnsurvey {

enum class Family { kIrk, kFcrk, kSemi, kTirk, kTfcrk, kTpirk };

/// How fast time runs against the variable s in which a method's steps are equal.
enum class Pace {
  kUniform,
  kRadius,               ///< dt/ds = r
  kRadiusToThreeHalves,  ///< dt/ds = r^(3/2) on a bound orbit
};

struct FamilyInfo {
  std::string_view name;
  int highest_order;
  bool uses_lambda;
  Pace pace = Pace::kUniform;
  bool follows_kepler = true;      ///< it integrates only H − H_N, and can take no force
  bool stages_fill_lanes = false;  ///< so it steps one orbit at a time

  [[nodiscard]] constexpr bool is_regularised() const { return pace != Pace::kUniform; }
};

inline constexpr std::array<FamilyInfo, 6> kFamilies{{
    {"IRK", 16, false, Pace::kUniform, false},
    {"FCRK", 16, true},
    {"Semi", 8, false},
    {"TIRK", 24, false, Pace::kRadiusToThreeHalves, false},
    {"TFCRK", 24, true, Pace::kRadius},
    {"TPIRK", 16, false, Pace::kRadiusToThreeHalves, false, true},
}};

struct Method {
  Family family = Family::kFcrk;
  int order = 8;

  [[nodiscard]] const FamilyInfo& info() const {
    return kFamilies[static_cast<std::size_t>(family)];
  }
  [[nodiscard]] std::string name() const {
    return std::string(info().name) + std::to_string(order);
  }
  bool operator==(const Method&) const = default;
};

/// The methods of every family.
inline std::vector<Method> known_methods() {
  std::vector<Method> methods;
  for (std::size_t family = 0; family < kFamilies.size(); ++family) {
    for (int order = 2; order <= kFamilies[family].highest_order; order += 2) {
      methods.push_back({static_cast<Family>(family), order});
    }
  }
  return methods;
}

/// The methods whose step advances the time by exactly h.
inline std::vector<Method> all_methods() {
  std::vector<Method> methods = known_methods();
  std::erase_if(methods, [](const Method& method) { return method.info().is_regularised(); });
  return methods;
}

/// In any letter case; GFCRK means FCRK.
inline std::optional<Method> parse_method(std::string_view text) {
  const auto matches = [text](const std::string& name) {
    return std::ranges::equal(text, name, [](unsigned char a, unsigned char b) {
      return std::tolower(a) == std::tolower(b);
    });
  };
  for (const Method& method : known_methods()) {
    if (matches(method.name())) return method;
    if (method.family == Family::kFcrk && matches("G" + method.name())) return method;
  }
  return std::nullopt;
}

}  // namespace pnsurvey
