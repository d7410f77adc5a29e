#include "survey/runs.hpp"

#include <bit>
#include <cmath>
#include <utility>

#include "pnsurvey/model/orbital_frequency.hpp"
#include "survey/true_frequency.hpp"

namespace pnsurvey {
namespace {

bool given(double value) { return !std::isnan(value); }

Vec3<long double> vector_at(const Point& point, KeyId x) {
  return {point[x], point[x + 1], point[x + 2]};
}

OrbitPair<long double> starting_orbit(const Point& point) {
  if (given(point["qx"_key])) return {vector_at(point, "qx"_key), vector_at(point, "px"_key)};
  const double frequency = point["orbital_frequency"_key];
  return from_elements(
      given(frequency) ? kepler_semi_major_axis(frequency) : point["semi_major_axis"_key],
      point["eccentricity"_key], point["mean_anomaly"_key]);
}

/// How many periods the steps of one period would take, were they all as long as the first.
double period_at_starting_pace(Pace pace, const OrbitPair<long double>& orbit) {
  if (pace == Pace::kUniform) return 1;
  const auto [qq, qp, pp] = products(orbit);
  const long double r_over_a = 2 - pp * sqrt(qq);
  if (pace == Pace::kRadius) return static_cast<double>(r_over_a);
  // The mean of (a/r)^(3/2) over the time is an elliptic integral.
  const long double e = sqrt((1 - r_over_a) * (1 - r_over_a) + qp * qp * r_over_a / sqrt(qq));
  return static_cast<double>(r_over_a * sqrt(r_over_a) /
                             arithmetic_geometric_mean(sqrt(1 + e), sqrt(1 - e)));
}

struct SpinAngles {
  long double length = -1;
  double azimuth = 0, xi_or_tilt = 0;
  bool has_xi = false;

  /// Zeros of either sign differ, so that no run's bits depend on the one before.
  bool operator==(const SpinAngles& other) const {
    const auto bits = [](double x) { return std::bit_cast<std::uint64_t>(x); };
    return length == other.length && length != 0 && bits(azimuth) == bits(other.azimuth) &&
           bits(xi_or_tilt) == bits(other.xi_or_tilt) && has_xi == other.has_xi;
  }
};

Vec3<long double> starting_spin(const Point& point, const Binary& binary, std::size_t body) {
  const auto value = [&](KeyId of_spin1) { return point[of_spin1 + body * kNextBody]; };
  if (given(value("s1x"_key))) return vector_at(point, "s1x"_key + body * kNextBody);
  const long double fraction = binary.mass_fraction(body);
  const long double length =
      given(value("spin1"_key)) ? value("spin1"_key) : value("chi1"_key) * fraction * fraction;
  const bool has_xi = given(value("xi1"_key));
  // Sines in long double take a tenth of a very short run, and most runs repeat the last spins.
  thread_local std::array<std::pair<SpinAngles, Vec3<long double>>, 2> last;
  const SpinAngles angles{length, value("azimuth1"_key), value(has_xi ? "xi1"_key : "tilt1"_key),
                          has_xi};
  auto& [known, spin] = last[body];
  if (std::exchange(known, angles) != angles) {
    spin = (has_xi ? spin_from_xi : spin_from_tilt)(length, angles.azimuth, angles.xi_or_tilt);
  }
  return spin;
}

}  // namespace

KernelSettings kernel_settings(const Survey& survey) {
  KernelSettings settings;
  settings.model = survey.model();
  settings.canonical_spins = survey.fixed_text("spin_variables"_key) == "canonical";
  settings.chaos = survey.is_on("chaos"_key);
  settings.sali = survey.is_on("sali"_key);
  settings.spectrum = survey.is_on("spectrum"_key);
  settings.frequencies = survey.is_on("frequencies"_key);
  settings.averages = survey.is_on("averages"_key);
  if (survey.has("stop_at_megno"_key)) settings.stop_at_megno = survey.fixed()["stop_at_megno"_key];
  if (survey.is_on("energy_tolerance"_key)) {
    settings.energy_tolerance = survey.fixed()["energy_tolerance"_key];
  }
  if (survey.samples_passages()) {
    settings.periapsis_samples = static_cast<std::size_t>(survey.fixed()["samples"_key]);
  } else {
    settings.sample_times = survey.sample_times();
  }
  settings.sample_states = survey.is_on("trajectory"_key) || survey.is_on("global_error"_key);
  return settings;
}

RunSpec newtonian_spec(const Point& point) {
  RunSpec spec;
  const double c = point["c"_key];
  spec.binary.mass_ratio = point["mass_ratio"_key];
  spec.binary.c = c;
  if (point["precession"_key] != 0) spec.binary.precession = Precession::kPhysical;
  for (std::size_t k = 0; k < kMostParameters && given(point[kFirstParameter + k]); ++k) {
    spec.binary.parameters[k] = point[kFirstParameter + k];
  }
  const OrbitPair<long double> orbit = starting_orbit(point);
  put_orbit(spec.start, orbit);
  put_vec3(spec.start, kSpins, starting_spin(point, spec.binary, 0));
  put_vec3(spec.start, kSpins + 3, starting_spin(point, spec.binary, 1));

  const auto period = [&] { return static_cast<double>(newtonian_period(orbit)); };
  const auto value_or = [&](KeyId key, double otherwise) {
    return given(point[key]) ? point[key] : otherwise;
  };
  if (given(point["step"_key])) spec.step = point["step"_key];
  if (given(point["steps_per_orbit"_key])) {
    const Pace pace = method_of(point["method"_key]).info().pace;
    spec.step = period() * period_at_starting_pace(pace, orbit) / point["steps_per_orbit"_key];
  }
  spec.time_unit = given(point["t_end"_key]) ? 1 : period();
  spec.end_time = value_or("t_end"_key, point["orbits"_key] * spec.time_unit);
  spec.flow_lambda = point["flow_lambda"_key];
  spec.plunge_radius =
      value_or("plunge_radius"_key, default_plunge_radius(c, point["model"_key] > 0));
  spec.escape_radius = value_or("escape_radius"_key, kUnbounded);
  return spec;
}

// With radial elements too, periods are those of the Newtonian ellipse.
RunSpec run_spec(const Model& model, const Point& point, Trials trials) {
  RunSpec spec = newtonian_spec(point);
  const SpinPair spins{vec3_at(spec.start, kSpins), vec3_at(spec.start, kSpins + 3)};
  const double e = point["eccentricity"_key];
  const double anomaly = point["mean_anomaly"_key];
  if (const double frequency = point["orbital_frequency"_key]; given(frequency)) {
    const long double aim = trials == Trials::kAllowed
                                ? frequency_to_aim_at(model, spec, frequency, e, anomaly)
                                : frequency;
    put_orbit(spec.start, from_orbital_frequency(model, spec.binary, aim, e, anomaly, spins));
  } else if (point["elements"_key] > 0) {
    put_orbit(spec.start, from_radial_elements(model, spec.binary, point["semi_major_axis"_key], e,
                                               anomaly, spins));
  }
  // The rules cannot see this where c is a column of the table.
  if (model.is_eob && spec.plunge_radius < kLeastEobRadius / (point["c"_key] * point["c"_key])) {
    put_orbit(spec.start, radial::kNoOrbit);
  }
  return spec;
}

std::vector<MethodBlock> method_blocks(const Survey& survey) {
  const std::uint64_t per_method = survey.stride("flow_lambda"_key);
  const std::uint64_t per_lambda = survey.stride("step"_key);
  std::vector<MethodBlock> blocks;
  for (std::uint64_t first = 0; first < survey.cell_count(); first += per_method) {
    const double named = survey.point(first, {})["method"_key];
    const auto method = given(named) ? std::optional(method_of(named)) : std::nullopt;
    const std::uint64_t computed = !method || method->info().uses_lambda ? per_method : per_lambda;
    blocks.push_back({method, first, computed, per_method / computed});
  }
  return blocks;
}

}  // namespace pnsurvey
