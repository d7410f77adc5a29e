#include "survey/parameters.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "support/error.hpp"

namespace pnsurvey {
namespace {

/// What papers and survey files call things that a formula writes otherwise. # is a body's number.
constexpr auto kOtherSpellings = std::to_array<std::array<std::string_view, 2>>({
    {"G M", "The units have G = M = 1."},
    {"m# M#", "The share m#/M is X#."},
    {"mass_ratio q", "The mass ratio is X1/X2."},
    {"nu mu", "The symmetric mass ratio is eta."},
    {"e E", "For a power of e, write exp(...)."},
    {"u", "The inverse separation is 1/r."},
    {"p P", "The momentum's length is sqrt(p2)."},
    {"pr p_r np NP", "The radial momentum is w."},
    {"L", "The length of L is sqrt(L2)."},
    {"S# spin#", "That spin's length is sqrt(S#S#)."},
    {"chi#", "That dimensionless spin is sqrt(S#S#)/X#^2."},
    {"S2S1", "Did you mean 'S1S2'?"},
    {"S#L", "Did you mean 'LS#'?"},
    {"S#N", "Did you mean 'NS#'?"},
    {"S#P", "Did you mean 'PS#'?"},
    {"t time", "A formula cannot depend on the time."},
    {"x y z qx qy qz px py pz s#x s#y s#z", "A formula has scalar products, but no components."},
});

/// A sentence after a space, or nothing.
std::string other_spelling(std::string_view name) {
  for (const auto& row : kOtherSpellings) {
    for (const char* body : {"1", "2"}) {
      std::string names(row[0]);
      std::string advice(row[1]);
      replace_all(names, "#", body);
      replace_all(advice, "#", body);
      if (std::ranges::count(split(names, ' '), name) > 0) return " " + advice;
    }
  }
  return "";
}

std::string hint_at_name(const std::string& name, const Settings& settings) {
  std::vector<std::string_view> known;
  for (const auto& [unused, origin] : settings.unused_parameters) known.push_back(unused);
  for (const auto& [id, setting] : settings.given) {
    if (is_parameter(id)) known.push_back(settings.keys.name(id));
  }
  std::ranges::copy(built_in_names(), std::back_inserter(known));
  const auto did_you_mean = [](std::string_view meant) {
    return fmt::format(" Did you mean '{}'?", excerpt(meant));
  };
  for (const std::string_view candidate : known) {
    if (squeezed(candidate) == squeezed(name)) return did_you_mean(candidate);
  }
  if (std::string hint = other_spelling(name); !hint.empty()) return hint;
  for (const std::string_view first : known) {
    if (!name.starts_with(first) || first.empty()) continue;
    const std::string second = name.substr(first.size());
    if (std::ranges::count(known, second) > 0)
      return did_you_mean(fmt::format("{}*{}", first, second));
    if (second.size() == 1 && std::isdigit(second[0]) != 0 && first.size() == 1)
      return did_you_mean(fmt::format("{}^{}", first, second));
  }
  // Lambda1 is no slip for Lambda2, if that has its own use.
  std::erase_if(known, [&](std::string_view candidate) {
    return settings.keys.find(candidate) && candidate.back() != name.back() &&
           std::isdigit(name.back()) != 0;
  });
  const auto closest = closest_word(name, known);
  return closest && 3 * edit_distance(name.substr(0, 64), closest->substr(0, 64)) <= name.size() + 1
             ? did_you_mean(*closest)
             : "";
}

}  // namespace

SurveyKeys keys_with_parameters(const Formula& formula) {
  constexpr std::size_t kLongestName = 64;
  std::vector<std::string> names;
  for (const Token& name : formula.parameters) {
    if (const auto key = find_key(name.text)) {
      formula.source.refuse(
          name.offset,
          fmt::format("'{}' clashes with a key of [{}], which a formula cannot read.{} "
                      "A parameter needs a name of its own",
                      name.text, kKeys[*key].section, other_spelling(name.text)));
    }
    if (std::ranges::count(kSections, name.text) > 0) {
      formula.source.refuse(name.offset, "this name clashes with a section. Choose another");
    }
    if (name.text.size() > kLongestName) {
      formula.source.refuse(name.offset,
                            fmt::format("this name is longer than the limit of {}", kLongestName));
    }
    names.push_back(name.text);
  }
  return SurveyKeys(std::move(names));
}

void check_parameters(const Settings& settings) {
  for (const auto& [name, origin] : settings.unused_parameters) {
    if (std::ranges::count(built_in_names(), name) == 0) continue;
    throw InputError(fmt::format(
        "{}: '{}' clashes with a name that every formula has. Give the parameter another", origin,
        name));
  }
  const std::vector<std::string>& used = settings.keys.parameters();
  for (std::size_t k = 0; k < used.size(); ++k) {
    if (settings.given.contains(kFirstParameter + k)) continue;
    settings.formula.source.refuse(
        settings.formula.parameters[k].offset,
        fmt::format("unknown name '{}'.{} If it is a parameter, its value is missing: give it in "
                    "[parameters] or as a column of the table. The built-in names are {}",
                    used[k], hint_at_name(used[k], settings), fmt::join(built_in_names(), ", ")));
  }
  if (settings.unused_parameters.empty()) return;
  const auto& [name, origin] = *settings.unused_parameters.begin();
  throw InputError(fmt::format(
      "{}: the parameter '{}' is unused: {}. Use it or remove it", origin, excerpt(name),
      !settings.formula.program ? "[binary] has no extra_hamiltonian"
      : used.empty()            ? "extra_hamiltonian has no parameters"
                     : fmt::format("extra_hamiltonian has only {}", fmt::join(used, ", "))));
}

}  // namespace pnsurvey
