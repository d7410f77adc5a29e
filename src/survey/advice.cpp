#include "survey/advice.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "pnsurvey/model/radial_elements.hpp"
#include "survey/hints.hpp"
#include "survey/probes.hpp"
#include "survey/runs.hpp"
#include "survey/table_masses.hpp"

namespace pnsurvey {
namespace {

constexpr double kLargestAngle = 6.5;  // 2π, however it was rounded
constexpr double kLargestChi = 1.1;
constexpr double kFastestPrecession = 10;  // in units of the orbit's own rate
constexpr double kLargestMiss = 0.2;       // of a turning point, as a share of it
constexpr double kMostEarly = 0.05;        // of a merger, as a share of its time

struct Start : Probe {
  Binary binary;
  Cartesian<long double> state;
  double end_time;

  [[nodiscard]] Vec3<long double> spin(std::size_t body) const {
    return vec3_at(state, kSpins + 3 * body);
  }
};

double length(const Vec3<long double>& vector) {
  return static_cast<double>(sqrt(dot(vector, vector)));
}

double chi(const Start& start, std::size_t body) {
  const auto fraction = static_cast<double>(start.binary.mass_fraction(body));
  return length(start.spin(body)) / (fraction * fraction);
}

/// How many times faster than the orbit a spin turns, at the Newtonian periapsis.
double precession_rate(const Start& start, const Model& model, std::size_t body) {
  if (length(start.spin(body)) == 0) return 0;
  const auto [q, p] = orbit_of(start.state);
  const Vec3<long double> l = cross(q, p);
  const long double l2 = dot(l, l);
  const long double twice_energy = dot(p, p) - 2.0L / length(q);
  long double r = l2 / (1 + sqrt(std::max(1 + twice_energy * l2, 0.0L)));
  if (twice_energy >= 0 && dot(q, p) > 0) r = length(q);  // it is leaving
  // The series means nothing within a few gravitational radii.
  r = std::max(r, 3 * start.binary.inverse_c_power(2));

  Cartesian<long double> there = start.state;
  const Vec3<long double> position = combine(r / length(q), q);
  put_vec3(there, kPosition, position);
  put_vec3(there, kMomentum, combine(1 / (r * r), cross(l, position)));
  const auto gradient = Hamiltonian<long double>(model, start.binary).slope(there, 1 / r).gradient;
  const long double orbital_rate = sqrt(std::max(l2, r)) / (r * r);
  return static_cast<double>(start.binary.kappa() * length(vec3_at(gradient, kSpins + 3 * body)) /
                             orbital_rate);
}

/// The share of its time by which the leading-order force puts a merger early, as a fit to the
/// effective-one-body model's from L² = 48 to 354 and up to e = 0.9. Zero if the run ends long
/// before.
double earliness(const Start& start) {
  const OrbitPair<long double> orbit = orbit_of(start.state);
  const auto c = static_cast<double>(start.binary.c);
  const double l = c * length(cross(orbit.q, orbit.p));
  // Peters' time for the circle of this L. An eccentric orbit takes longer.
  const auto merger =
      static_cast<double>(5 * std::pow(l, 8) / (256 * start.binary.eta() * c * c * c));
  return start.end_time > merger / 10 ? 14.3 / (l * l + 12) : 0;
}

/// Above 1 if an effective-one-body flyby is so fast and so close that its spin-orbit terms, which
/// are polynomials in P, may outweigh the rest. The limits enclose all such runs of a sweep.
double spin_orbit_excess(const Start& start) {
  const auto [q, p] = orbit_of(start.state);
  const auto c = static_cast<double>(start.binary.c);
  const double squared = (static_cast<double>(dot(p, p)) - 2 / length(q)) / (c * c);
  if (squared <= 0) return 0;
  double spin = 0;
  for (std::size_t body = 0; body < 2; ++body) {
    spin += chi(start, body) * static_cast<double>(start.binary.mass_fraction(body));
  }
  const double closest = c * c * (dot(q, p) > 0 ? length(q) : length(cross(q, p)) / length(p));
  const double reach = squared * sqrt(spin);
  return std::min(reach / 0.25, (10 + 3 * reach) / closest);
}

class Adviser {
 public:
  Adviser(const Survey& survey, const Settings& settings)
      : survey_(survey), settings_(settings), model_(survey.model()) {
    for (const Probe& probe : probe_starts(survey)) {
      const RunSpec spec = newtonian_spec(probe.point);
      starts_.push_back({probe, spec.binary, spec.start, spec.end_time});
    }
  }

  std::vector<std::string> advise() {
    on_masses();
    for (KeyId key = 0; key < kKeys.size(); ++key) {
      if (is_angle(key) && survey_.has(key)) on_angle(key);
    }
    for (std::size_t body = 0; body < 2; ++body) on_chi(body);
    if (starts_[0].binary.precession == Precession::kPaper) on_precession();
    if (has_newtonian_elements()) on_elements();
    if (model_.radiates() && !model_.is_eob) on_early_merger();
    if (model_.is_eob) on_fast_flyby();
    return advice_;
  }

 private:
  /// The start with the highest score, if that is above the limit.
  template <class Score>
  [[nodiscard]] const Start* worst(double limit, const Score& score) const {
    const Start* found = nullptr;
    for (const Start& start : starts_) {
      if (const double value = score(start); value > limit) {
        limit = value;
        found = &start;
      }
    }
    return found;
  }

  /// Where a start's value of the key was given, to begin a message with.
  [[nodiscard]] std::string place(KeyId key, const Start& start) const {
    if (std::ranges::count(survey_.table().columns, key) > 0) {
      return fmt::format("{}:{}: column {} = {}", survey_.table_path().string(), start.table_line,
                         kKeys[key].name, start.point[key]);
    }
    const Setting& setting = settings_.given.at(key);
    if (!setting.is_dimension) return setting.origin;
    return fmt::format("{}, at {:.8g}", setting.origin, start.point[key]);
  }

  /// " with c = 1, mass_ratio = 2", of those of the keys that the survey gives.
  [[nodiscard]] std::string with(std::initializer_list<KeyId> keys, const Start& start) const {
    std::vector<std::string> parts;
    bool from_table = false;
    for (const KeyId key : keys) {
      if (!survey_.has(key)) continue;
      parts.push_back(fmt::format("{} = {:.8g}", kKeys[key].name, start.point[key]));
      from_table = from_table || std::ranges::count(survey_.table().columns, key) > 0;
    }
    return fmt::format("with {}{}", fmt::join(parts, ", "),
                       from_table ? fmt::format(" (line {} of the table)", start.table_line) : "");
  }

  /// A table's own mass_ratio column has been checked against its masses, row by row.
  void on_masses() {
    const Setting& setting = settings_.given.at("mass_ratio"_key);
    if (setting.values.size() == 0) return;
    for (const auto& [line, ratio] : survey_.table().extreme_mass_ratios) {
      const auto differs = [&, &ratio = ratio](double value) {
        return std::abs(value / ratio - 1) > kMassRatioSlack;
      };
      if (!differs(setting.values.least()) && !differs(setting.values.greatest())) continue;
      advice_.push_back(fmt::format(
          "{}: this holds for every row of the table, but contradicts its mass columns: at {}:{} "
          "they give m1/m2 = {:.6g}. {}",
          setting.origin, survey_.table_path().string(), line, ratio, kHowToConvert));
      return;
    }
  }

  void on_angle(KeyId key) {
    const Start* start = worst(kLargestAngle, [&](const Start& at) { return abs(at.point[key]); });
    if (start == nullptr) return;
    advice_.push_back(fmt::format(
        "{}: this looks like degrees, but angles are in radians. {:.8g} degrees is {:.8g}",
        place(key, *start), start->point[key], start->point[key] * std::numbers::pi / 180));
  }

  void on_chi(std::size_t body) {
    const Start* start = worst(kLargestChi, [&](const Start& at) { return chi(at, body); });
    if (start == nullptr) return;
    const auto of_body = [&](KeyId key) { return key + body * kNextBody; };
    constexpr std::string_view kBound = "well above 1, the most that a black hole can have";
    if (survey_.has(of_body("chi1"_key))) {
      advice_.push_back(
          fmt::format("{}: this spin is {}", place(of_body("chi1"_key), *start), kBound));
      return;
    }
    const auto size = [&](KeyId key) {
      return survey_.has(of_body(key)) ? abs(start->point[of_body(key)]) : -1;
    };
    const KeyId largest = std::max({"spin1"_key, "s1x"_key, "s1y"_key, "s1z"_key},
                                   [&](KeyId a, KeyId b) { return size(a) < size(b); });
    advice_.push_back(fmt::format(
        "{0}: {1}, this spin has chi{2} = {3:.4g}, which is {4}. A spin's length is chi (m/M)^2; "
        "to give chi itself, use chi{2}",
        place(of_body(largest), *start), with({"mass_ratio"_key}, *start), body + 1,
        chi(*start, body), kBound));
  }

  void on_precession() {
    const auto rate = [&](const Start& at) {
      return std::max(precession_rate(at, model_, 0), precession_rate(at, model_, 1));
    };
    const Start* start = worst(kFastestPrecession, rate);
    if (start == nullptr) return;
    Start physical = *start;
    physical.binary.precession = Precession::kPhysical;
    advice_.push_back(fmt::format(
        "{}: {} and precession = \"paper\", a spin precesses {:.3g} times as fast as the orbit "
        "turns. The step must follow the spin, so this sets the cost, and a longer step fails. "
        "With precession = \"physical\" in [binary], general relativity's rate, the factor is "
        "{:.2g}",
        place("mass_ratio"_key, *start), with({"c"_key}, *start), rate(*start), rate(physical)));
  }

  void on_early_merger() {
    const Start* start = worst(kMostEarly, earliness);
    if (start == nullptr) return;
    advice_.push_back(fmt::format(
        "{}: the force of leading order puts the merger of a binary this close about {:.0f}% early "
        "({}). With model = \"eob\" and radiation = true in [binary], it is within a few per cent "
        "of "
        "numerical relativity",
        settings_.given.at(survey_.has("radiation"_key) ? "radiation"_key : "terms"_key).origin,
        100 * std::min(earliness(*start), 0.5),
        with({"c"_key, "orbital_frequency"_key, "semi_major_axis"_key, "eccentricity"_key, "qx"_key,
              "py"_key},
             *start)));
  }

  void on_fast_flyby() {
    const Start* start = worst(1, spin_orbit_excess);
    if (start == nullptr) return;
    advice_.push_back(fmt::format(
        "{}: {}, spinning bodies pass so fast and so close that this model's spin-orbit terms may "
        "break down. Such a run can outrun light, or end not_converged, and describes no binary. "
        "Slower or wider flybys, and those without spin, are not affected",
        settings_.given.at("model"_key).origin,
        with({"c"_key, "qx"_key, "qy"_key, "qz"_key, "px"_key, "py"_key, "pz"_key}, *start)));
  }

  [[nodiscard]] bool has_newtonian_elements() const {
    return survey_.has("semi_major_axis"_key) && !survey_.is_on("elements"_key);
  }

  void on_elements() {
    const auto asked = [](const Start& at) {
      const double a = at.point["semi_major_axis"_key];
      const double e = at.point["eccentricity"_key];
      return TurningPoints{a * (1 - e), a * (1 + e)};
    };
    const auto actual = [&](const Start& at) {
      return turning_points(model_, at.binary, orbit_of(at.state), {at.spin(0), at.spin(1)});
    };
    const Start* start = worst(kLargestMiss, [&](const Start& at) {
      const auto [periapsis, apoapsis] = actual(at);
      return static_cast<double>(std::max(abs(periapsis / asked(at).periapsis - 1),
                                          abs(apoapsis / asked(at).apoapsis - 1)));
    });
    if (start == nullptr) return;
    const auto [periapsis, apoapsis] = actual(*start);
    std::string orbit = fmt::format("swings from r = {:.4g} to {:.4g}", periapsis, apoapsis);
    if (std::isinf(apoapsis)) orbit = "is unbound";
    if (periapsis == 0) orbit = "plunges";
    advice_.push_back(fmt::format(
        "{}: {}, these Newtonian elements stand for r = {:.4g} to {:.4g}, but under the survey's "
        "{} the orbit {}. To get those turning points, set elements = \"radial\" in [orbit]",
        place("semi_major_axis"_key, *start), with({"eccentricity"_key, "c"_key}, *start),
        asked(*start).periapsis, asked(*start).apoapsis, model_.is_series() ? "terms" : "model",
        orbit));
  }

  const Survey& survey_;
  const Settings& settings_;
  const Model& model_;
  std::vector<Start> starts_;
  std::vector<std::string> advice_;
};

}  // namespace

std::vector<std::string> advise(const Survey& survey, const Settings& settings) {
  return Adviser(survey, settings).advise();
}

}  // namespace pnsurvey
