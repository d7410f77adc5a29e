// Every survey key, once. Parsing, defaults, dimensions and file attributes all follow this table.
#pragma once

#include <array>
#include <limits>
#include <numbers>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "pnsurvey/integrate/method.hpp"
#include "pnsurvey/model/model.hpp"

namespace pnsurvey {

/// Every value is held as a number: a word by its index, a set of words as one bit for each.
enum class Kind {
  kNumberAxis,
  kMethodAxis,
  kNumber,
  kCount,
  kSwitch,
  kWord,
  kTermSet,
  kPath,
  kFormula
};

struct Domain {
  bool (*contains)(double);
  std::string_view description;
};

inline constexpr double kAbsent = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kMostSamples = 1e6;

inline constexpr Domain kAny{[](double) { return true; }, "a finite number"};
inline constexpr Domain kPositive{[](double x) { return x > 0; }, "a finite number above 0"};
inline constexpr Domain kNotNegative{[](double x) { return x >= 0; },
                                     "a finite number, 0 or above"};
inline constexpr Domain kElliptic{[](double x) { return x >= 0 && x < 1; },
                                  "a number from 0 up to but not including 1"};
inline constexpr Domain kAboveRegular{[](double x) { return x > 2; },
                                      "a finite number above 2, the MEGNO of a regular orbit"};
inline constexpr Domain kSampleCount{[](double x) { return x >= 0 && x <= kMostSamples; },
                                     "a whole number from 0 to 1000000"};

struct Key {
  std::string_view section;
  std::string_view name;
  Kind kind;
  std::string_view meaning;
  Domain domain = kAny;
  std::string_view default_text = {};  ///< as TOML; empty for none
  std::string_view words = {};         ///< of a kWord, with spaces between

  [[nodiscard]] constexpr bool is_axis() const {
    return kind == Kind::kNumberAxis || kind == Kind::kMethodAxis;
  }
  /// Whether it belongs to the initial condition, and so may be a table's column.
  [[nodiscard]] constexpr bool sets_the_start() const {
    return is_axis() && section != "integration";
  }
};

/// A place for one of a formula's parameters. SurveyKeys has its name.
inline constexpr Key kSlot{"parameters", "", Kind::kNumberAxis, "parameter of the formula"};

// Dimensions are stored in this order. The method comes first because the lanes of a vector share
// one, and so a stretch of work is also a stretch of the file.
inline constexpr auto kKeys = std::to_array<Key>({
    {"integration", "method", Kind::kMethodAxis, "integration method", kAny, "'FCRK8'"},
    {"integration", "flow_lambda", Kind::kNumberAxis, "FCRK parameter lambda", kAny, "0.5"},
    {"integration", "step", Kind::kNumberAxis, "step size", kPositive},
    {"integration", "steps_per_orbit", Kind::kNumberAxis, "steps per Newtonian period", kPositive},
    {"binary", "mass_ratio", Kind::kNumberAxis, "mass ratio m1/m2", kPositive},
    {"binary", "c", Kind::kNumberAxis, "rescaled speed of light", kPositive},
    {"orbit", "qx", Kind::kNumberAxis, "initial position, x", kAny, "0"},
    {"orbit", "qy", Kind::kNumberAxis, "initial position, y", kAny, "0"},
    {"orbit", "qz", Kind::kNumberAxis, "initial position, z", kAny, "0"},
    {"orbit", "px", Kind::kNumberAxis, "initial momentum, x", kAny, "0"},
    {"orbit", "py", Kind::kNumberAxis, "initial momentum, y", kAny, "0"},
    {"orbit", "pz", Kind::kNumberAxis, "initial momentum, z", kAny, "0"},
    {"orbit", "semi_major_axis", Kind::kNumberAxis, "Newtonian semi-major axis", kPositive},
    {"orbit", "orbital_frequency", Kind::kNumberAxis, "mean orbital frequency", kPositive},
    {"orbit", "eccentricity", Kind::kNumberAxis, "Newtonian eccentricity", kElliptic, "0"},
    {"orbit", "mean_anomaly", Kind::kNumberAxis, "initial mean anomaly", kAny, "3.141592653589793"},
    {"spins", "s1x", Kind::kNumberAxis, "initial spin 1, x", kAny, "0"},
    {"spins", "s1y", Kind::kNumberAxis, "initial spin 1, y", kAny, "0"},
    {"spins", "s1z", Kind::kNumberAxis, "initial spin 1, z", kAny, "0"},
    {"spins", "spin1", Kind::kNumberAxis, "length of spin 1", kNotNegative},
    {"spins", "chi1", Kind::kNumberAxis, "dimensionless spin 1", kNotNegative},
    {"spins", "azimuth1", Kind::kNumberAxis, "initial azimuth of spin 1", kAny, "0"},
    {"spins", "tilt1", Kind::kNumberAxis, "initial angle of spin 1 from +z", kAny, "0"},
    {"spins", "xi1", Kind::kNumberAxis, "initial z component of spin 1"},
    {"spins", "s2x", Kind::kNumberAxis, "initial spin 2, x", kAny, "0"},
    {"spins", "s2y", Kind::kNumberAxis, "initial spin 2, y", kAny, "0"},
    {"spins", "s2z", Kind::kNumberAxis, "initial spin 2, z", kAny, "0"},
    {"spins", "spin2", Kind::kNumberAxis, "length of spin 2", kNotNegative},
    {"spins", "chi2", Kind::kNumberAxis, "dimensionless spin 2", kNotNegative},
    {"spins", "azimuth2", Kind::kNumberAxis, "initial azimuth of spin 2", kAny, "0"},
    {"spins", "tilt2", Kind::kNumberAxis, "initial angle of spin 2 from +z", kAny, "0"},
    {"spins", "xi2", Kind::kNumberAxis, "initial z component of spin 2"},
    // clang-format off
    kSlot, kSlot, kSlot, kSlot, kSlot, kSlot, kSlot, kSlot,
    kSlot, kSlot, kSlot, kSlot, kSlot, kSlot, kSlot, kSlot,
    // clang-format on
    {"orbit", "table", Kind::kPath, "row of the table"},
    {"binary", "model", Kind::kWord, "model", kAny, "'adm'", "adm eob"},
    {"binary", "radiation", Kind::kSwitch, "radiation force", kAny, "false"},
    {"binary", "terms", Kind::kTermSet, "Hamiltonian terms", kAny, "['1pn', '2pn', 'so', 'ss']"},
    {"binary", "extra_hamiltonian", Kind::kFormula, "formula added to H"},
    {"binary", "precession", Kind::kWord, "precession rate", kAny, "'paper'", "paper physical"},
    {"orbit", "elements", Kind::kWord, "meaning of the elements", kAny, "'newtonian'",
     "newtonian radial"},
    {"integration", "t_end", Kind::kNumber, "end time", kPositive},
    {"integration", "orbits", Kind::kNumber, "end time in Newtonian periods", kPositive},
    {"integration", "spin_variables", Kind::kWord, "spin variables", kAny, "'spinor'",
     "spinor canonical"},
    {"integration", "energy_tolerance", Kind::kNumber, "relative energy error allowed", kPositive},
    {"integration", "plunge_radius", Kind::kNumber, "least radius", kNotNegative},
    {"integration", "escape_radius", Kind::kNumber, "greatest radius", kPositive},
    {"diagnostics", "chaos", Kind::kSwitch, "FLI, MEGNO and Lyapunov exponent", kAny, "true"},
    {"diagnostics", "sali", Kind::kSwitch, "SALI", kAny, "false"},
    {"diagnostics", "spectrum", Kind::kSwitch, "all Lyapunov exponents", kAny, "false"},
    {"diagnostics", "frequencies", Kind::kSwitch, "phase, radial period and advance", kAny,
     "false"},
    {"diagnostics", "averages", Kind::kSwitch, "means over the time", kAny, "false"},
    {"diagnostics", "stop_at_megno", Kind::kNumber, "MEGNO at which a run ends", kAboveRegular},
    {"diagnostics", "global_error", Kind::kSwitch, "error against a reference", kAny, "false"},
    {"diagnostics", "samples", Kind::kCount, "number of samples", kSampleCount, "0"},
    {"diagnostics", "sample_spacing", Kind::kWord, "spacing of samples", kAny, "'linear'",
     "linear log periapsis"},
    {"diagnostics", "trajectory", Kind::kSwitch, "state at each sample", kAny, "false"},
});

inline constexpr std::array<std::string_view, 6> kSections{"binary", "parameters",  "orbit",
                                                           "spins",  "integration", "diagnostics"};

/// An index into kKeys.
using KeyId = std::size_t;

constexpr std::optional<KeyId> find_key(std::string_view name) {
  for (KeyId id = 0; id < kKeys.size(); ++id) {
    if (kKeys[id].name == name && !name.empty()) return id;
  }
  return std::nullopt;
}

/// "step"_key. A name that is no key does not compile.
consteval KeyId operator""_key(const char* name, std::size_t length) {
  return find_key({name, length}).value();
}

inline constexpr KeyId kFirstParameter = "xi2"_key + 1;
static_assert(kFirstParameter + kMostParameters == "table"_key);
constexpr bool is_parameter(KeyId id) { return kKeys[id].section == kSlot.section; }

/// The names of one survey's keys: those of kKeys, and its parameters in their slots.
class SurveyKeys {
 public:
  SurveyKeys() = default;
  explicit SurveyKeys(std::vector<std::string> parameters) : parameters_(std::move(parameters)) {}

  [[nodiscard]] const std::vector<std::string>& parameters() const { return parameters_; }
  /// Empty for a slot that is not taken.
  [[nodiscard]] std::string_view name(KeyId id) const;
  [[nodiscard]] std::optional<KeyId> find(std::string_view name) const;

 private:
  std::vector<std::string> parameters_;
};

/// From a key of spin 1 to the same key of spin 2.
inline constexpr KeyId kNextBody = "s2x"_key - "s1x"_key;

/// The defaults that depend on other keys. This one is for a survey without a step.
inline constexpr double kAutomaticTolerance = 1e-10;
constexpr double default_plunge_radius(double c, bool is_eob) { return (is_eob ? 3 : 1) / (c * c); }
/// In units of 1/c². The model's kinetic energy can change its sign as far out as 2.42.
inline constexpr double kLeastEobRadius = 2.5;

/// A number for every key; kAbsent where the key does not apply.
using Point = std::array<double, kKeys.size()>;

/// What the values of `method` and `terms` stand for.
Method method_of(double value);
TermSet term_set(double value);

/// The words that a key's numbers stand for; empty for a numeric key.
std::vector<std::string> words_of(const Key& key);

/// A value as the results file and messages show it.
std::string value_text(const Key& key, double value);

}  // namespace pnsurvey
