#include "survey/rules.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cmath>

#include "kernel/run.hpp"
#include "support/error.hpp"

namespace pnsurvey {
namespace {

using Keys = std::vector<KeyId>;

class Rules {
 public:
  Rules(const std::map<KeyId, Setting>& given, const std::string& file_name)
      : given_(given), file_name_(file_name) {}

  std::set<KeyId> check() {
    require({"mass_ratio"_key});
    require({"c"_key});
    check_model();
    check_orbit();
    check_spin(0);
    check_spin(kNextBody);
    require({"t_end"_key, "orbits"_key});
    choose({"t_end"_key}, {"orbits"_key});
    choose({"step"_key}, {"steps_per_orbit"_key});
    check_method();
    check_step_count();
    if (least("escape_radius"_key) <= least("plunge_radius"_key)) {
      refuse("escape_radius"_key, "must be above plunge_radius", "plunge_radius"_key);
    }
    if (least("trajectory"_key) > 0 && !(least("samples"_key) > 0)) {
      refuse("trajectory"_key, "needs samples above 0 in [diagnostics]");
    }
    if (given_.contains("stop_at_megno"_key) && least("chaos"_key) == 0) {
      refuse("stop_at_megno"_key, "needs MEGNO, so chaos must be true", "chaos"_key);
    }
    return unused_;
  }

 private:
  [[nodiscard]] std::optional<KeyId> first_given(const Keys& keys) const {
    const auto found = std::ranges::find_if(keys, [&](KeyId key) { return given_.contains(key); });
    return found == keys.end() ? std::nullopt : std::optional(*found);
  }

  /// NaN for a key that is not given or comes from a table.
  [[nodiscard]] double least(KeyId key) const {
    const auto found = given_.find(key);
    if (found == given_.end() || found->second.values.size() == 0) return kAbsent;
    return found->second.values.least();
  }

  [[nodiscard]] double fixed(KeyId key) const {
    return given_.contains(key) && !given_.at(key).is_dimension ? least(key) : kAbsent;
  }

  [[noreturn]] void refuse(KeyId key, const std::string& problem,
                           std::optional<KeyId> other = {}) const {
    throw InputError(fmt::format("{}: {}{}", given_.at(key).origin, problem,
                                 other ? " (" + given_.at(*other).origin + ")" : ""));
  }

  static std::string either(const Keys& keys) {
    std::vector<std::string_view> names;
    for (const KeyId key : keys) names.push_back(kKeys[key].name);
    return fmt::format("{}", fmt::join(names, " or "));
  }

  void require(const Keys& one_of) const {
    if (first_given(one_of)) return;
    throw InputError(fmt::format("{}: [{}] needs the key {}", file_name_, kKeys[one_of[0]].section,
                                 either(one_of)));
  }

  /// Two ways to say the same thing. True if the second is used.
  bool choose(const Keys& usual, const Keys& other) {
    const auto from_usual = first_given(usual);
    const auto from_other = first_given(other);
    if (from_usual && from_other) {
      refuse(*from_other, fmt::format("cannot be combined with {}", kKeys[*from_usual].name),
             from_usual);
    }
    const Keys& dropped = from_other ? usual : other;
    unused_.insert(dropped.begin(), dropped.end());
    return from_other.has_value();
  }

  [[nodiscard]] bool has_radiation_term() const {
    return given_.contains("terms"_key) && term_set(least("terms"_key)).contains(Term::kRadiation);
  }

  void check_model() {
    if (least("radiation"_key) == 0 && has_radiation_term()) {
      refuse("radiation"_key, "contradicts the term 2.5pn", "terms"_key);
    }
    if (!(least("model"_key) > 0)) return;
    unused_.insert("terms"_key);
    if (given_.contains("terms"_key)) {
      refuse("terms"_key, "the model \"eob\" has no terms. For its force, set radiation = true",
             "model"_key);
    }
    if (least("precession"_key) == 0) {
      refuse("precession"_key, "the model \"eob\" always has \"physical\"", "model"_key);
    }
    const double limit = kLeastEobRadius / (least("c"_key) * least("c"_key));
    if (least("plunge_radius"_key) < limit || least("plunge_radius"_key) == 0) {
      refuse("plunge_radius"_key,
             fmt::format("the model \"eob\" does not hold inside r = {}/c^2{}", kLeastEobRadius,
                         std::isnan(limit) ? "" : fmt::format(", which is {:.6g}", limit)),
             "model"_key);
    }
  }

  void check_orbit() {
    const Keys vectors{"qx"_key, "qy"_key, "qz"_key, "px"_key, "py"_key, "pz"_key};
    if (choose(vectors, {"semi_major_axis"_key, "orbital_frequency"_key, "eccentricity"_key,
                         "mean_anomaly"_key})) {
      require({"semi_major_axis"_key, "orbital_frequency"_key});
      if (choose({"semi_major_axis"_key}, {"orbital_frequency"_key}) &&
          least("elements"_key) == 0) {
        refuse("elements"_key, "a true frequency implies \"radial\"", "orbital_frequency"_key);
      }
    } else if (!first_given(vectors)) {
      require({"qx"_key, "qy"_key, "qz"_key, "semi_major_axis"_key, "orbital_frequency"_key});
    } else if (least("elements"_key) > 0) {
      refuse("elements"_key, "needs semi_major_axis and eccentricity in place of the vectors",
             first_given(vectors));
    }
  }

  void check_method() {
    const auto step = first_given({"step"_key, "steps_per_orbit"_key});
    const auto method = given_.find("method"_key);
    if (!step && method == given_.end()) unused_.insert("method"_key);
    if (!has_radiation_term() && !(least("radiation"_key) > 0)) return;
    const KeyId force = has_radiation_term() ? "terms"_key : "radiation"_key;
    const std::string remedy = fmt::format(
        "cannot integrate {}, which is no Hamiltonian term. Use IRK or TIRK, such as TIRK16, or "
        "give no method and no step",
        has_radiation_term() ? "2.5pn" : "radiation");
    if (method == given_.end()) {
      if (!step) return;
      refuse(force, fmt::format("with a step the method is {}, which {}", Method{}.name(), remedy),
             step);
    }
    for (std::uint64_t k = 0; k < method->second.values.size(); ++k) {
      const Method named = method_of(method->second.values[k]);
      if (!named.info().follows_kepler) continue;
      refuse("method"_key, fmt::format("{} {}", named.name(), remedy), force);
    }
  }

  void check_spin(KeyId body) {
    const KeyId length = "spin1"_key + body;
    const KeyId chi = "chi1"_key + body;
    const KeyId azimuth = "azimuth1"_key + body;
    const KeyId tilt = "tilt1"_key + body;
    const KeyId xi = "xi1"_key + body;
    if (!choose({"s1x"_key + body, "s1y"_key + body, "s1z"_key + body},
                {length, chi, azimuth, tilt, xi})) {
      return;
    }
    choose({length}, {chi});
    choose({tilt}, {xi});
    if (const auto direction = first_given({azimuth, tilt, xi});
        direction && !first_given({length, chi})) {
      refuse(*direction, "a direction needs a size: add " + either({length, chi}));
    }
    if (std::abs(fixed(xi)) > fixed(length)) {
      refuse(xi, "the z component cannot exceed the spin's length", length);
    }
  }

  /// Where the count depends on the orbit's period, a run past the limit is invalid_start instead.
  void check_step_count() const {
    const auto limit = [&](KeyId length, KeyId step, double steps) {
      if (!(steps > kMostSteps)) return;
      refuse(length,
             fmt::format("makes {:.3g} steps in a run, past the limit of {:g}, with this {}", steps,
                         kMostSteps, kKeys[step].name),
             step);
    };
    limit("t_end"_key, "step"_key, least("t_end"_key) / least("step"_key));
    if (given_.contains("steps_per_orbit"_key)) {
      limit("orbits"_key, "steps_per_orbit"_key,
            least("orbits"_key) * given_.at("steps_per_orbit"_key).values.greatest());
    }
  }

  const std::map<KeyId, Setting>& given_;
  const std::string& file_name_;
  std::set<KeyId> unused_;
};

}  // namespace

std::set<KeyId> check_rules(const std::map<KeyId, Setting>& given, const std::string& file_name) {
  return Rules(given, file_name).check();
}

}  // namespace pnsurvey
