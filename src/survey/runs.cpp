#include "survey/runs.hpp"

#include <cmath>

#include "pnsurvey/model/elements.hpp"

namespace pnsurvey {
namespace {

bool given(double value) { return !std::isnan(value); }

Vec3<long double> vector_at(const Point& point, KeyId x) {
  return {point[x], point[x + 1], point[x + 2]};
}

OrbitPair<long double> starting_orbit(const Point& point) {
  if (given(point["semi_major_axis"_key])) {
    return from_elements(point["semi_major_axis"_key], point["eccentricity"_key],
                         point["mean_anomaly"_key]);
  }
  return {vector_at(point, "qx"_key), vector_at(point, "px"_key)};
}

Vec3<long double> starting_spin(const Point& point, const Binary& binary, std::size_t body) {
  const auto value = [&](KeyId of_spin1) { return point[of_spin1 + body * kNextBody]; };
  if (given(value("s1x"_key))) return vector_at(point, "s1x"_key + body * kNextBody);
  const long double fraction = binary.mass_fraction(body);
  const long double length =
      given(value("spin1"_key)) ? value("spin1"_key) : value("chi1"_key) * fraction * fraction;
  return given(value("xi1"_key))
             ? spin_from_xi(length, value("azimuth1"_key), value("xi1"_key))
             : spin_from_tilt(length, value("azimuth1"_key), value("tilt1"_key));
}

}  // namespace

KernelSettings kernel_settings(const Survey& survey) {
  KernelSettings settings;
  settings.terms = {};
  const auto term_bits = static_cast<unsigned>(survey.fixed()["terms"_key]);
  for (unsigned term = 0; term < kTermNames.size(); ++term) {
    if (((term_bits >> term) & 1U) != 0) settings.terms.insert(static_cast<Term>(term));
  }
  settings.canonical_spins = survey.fixed_text("spin_variables"_key) == "canonical";
  settings.chaos = survey.is_on("chaos"_key);
  settings.sali = survey.is_on("sali"_key);
  if (survey.has("energy_tolerance"_key)) {
    settings.energy_tolerance = survey.fixed()["energy_tolerance"_key];
  }
  settings.sample_times = survey.sample_times();
  settings.sample_states = survey.is_on("trajectory"_key) || survey.is_on("global_error"_key);
  return settings;
}

RunSpec run_spec(const Point& point) {
  RunSpec spec;
  const double c = point["c"_key];
  spec.binary = {point["mass_ratio"_key], c,
                 point["precession"_key] == 0 ? Precession::kPaper : Precession::kPhysical};
  const OrbitPair<long double> orbit = starting_orbit(point);
  put_vec3(spec.start, kPosition, orbit.q);
  put_vec3(spec.start, kMomentum, orbit.p);
  put_vec3(spec.start, kSpins, starting_spin(point, spec.binary, 0));
  put_vec3(spec.start, kSpins + 3, starting_spin(point, spec.binary, 1));

  const auto period = [&] { return static_cast<double>(newtonian_period(orbit)); };
  const auto value_or = [&](KeyId key, double otherwise) {
    return given(point[key]) ? point[key] : otherwise;
  };
  spec.step =
      given(point["step"_key]) ? point["step"_key] : period() / point["steps_per_orbit"_key];
  spec.time_unit = given(point["t_end"_key]) ? 1 : period();
  spec.end_time = value_or("t_end"_key, point["orbits"_key] * spec.time_unit);
  spec.flow_lambda = point["flow_lambda"_key];
  spec.plunge_radius = value_or("plunge_radius"_key, default_plunge_radius(c));
  spec.escape_radius = value_or("escape_radius"_key, kUnbounded);
  return spec;
}

std::vector<MethodBlock> method_blocks(const Survey& survey) {
  const std::uint64_t per_method = survey.stride("flow_lambda"_key);
  const std::uint64_t per_lambda = survey.stride("step"_key);
  std::vector<MethodBlock> blocks;
  for (std::uint64_t first = 0; first < survey.cell_count(); first += per_method) {
    const Method method =
        all_methods()[static_cast<std::size_t>(survey.point(first, {})["method"_key])];
    const std::uint64_t computed = method.info().uses_lambda ? per_method : per_lambda;
    blocks.push_back({method, first, computed, per_method / computed});
  }
  return blocks;
}

}  // namespace pnsurvey
