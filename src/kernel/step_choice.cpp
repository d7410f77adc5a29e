#include "kernel/step_choice.hpp"

#include <cmath>

#include "kernel/resolution.hpp"
#include "pnsurvey/model/orbit.hpp"

namespace pnsurvey {
namespace {
double knob(const char* name, double otherwise) { const char* v = getenv(name); return v ? atof(v) : otherwise; }

/// A run's orbit, as far as its start tells.
struct Forecast {
  double start_radius, energy, periapsis;
  Passage passage;
};

Forecast forecast(const KernelSettings& settings, const RunSpec& spec) {
  const auto [q, p] = orbit_of(spec.start);
  const double r = sqrt(static_cast<double>(dot(q, q)));
  const auto l2 = static_cast<double>(dot(cross(q, p), cross(q, p)));
  const double energy = starting_energy(settings.terms, spec);
  double periapsis = l2 / (1 + sqrt(std::max(0.0, 1 + 2 * energy * l2)));
  // It may never get there: it plunges or ends first, or it has been there and is leaving.
  const double speed = sqrt(static_cast<double>(dot(p, p)) + 2 / r);
  const double fall = 2 * speed * spec.end_time;
  periapsis = std::max({periapsis, spec.plunge_radius, fall < r / 2 ? r - fall : 0, 1e-8 * r});
  if (periapsis > r || (energy > 0 && dot(q, p) > 0)) periapsis = r;
  return {r, energy, periapsis, Passage(Perturbation(settings.terms, spec), periapsis, energy)};
}

}  // namespace

Method choose_method(const KernelSettings& settings, const RunSpec& spec) {
  return kAutomaticMethods[settings.terms.contains(Term::kRadiation) ? 1 : 0];
}

double choose_step(const KernelSettings& settings, Method method, const RunSpec& spec,
                   double energy_tolerance) {
  const Forecast orbit = forecast(settings, spec);
  const Passage& passage = orbit.passage;
  const Pace pace = method.info().pace;
  const double allowed = std::max(energy_tolerance * abs(orbit.energy) * orbit.periapsis, 1e-19);
  double longest = knob("RAD", 6) * passage.radian(pace);
  double shortest = 1e-7 * longest;
  for (int halving = 0; halving < 12; ++halving) {
    const double length = sqrt(longest * shortest);
    const Passage::Errors errors = passage.errors(method, length);
    (errors.perturbation < 0.1 * kResolved && errors.energy < 0.1 * allowed ? shortest : longest) = length;
  }
  return shortest * pace_of(pace, orbit.start_radius, orbit.energy);
}

}  // namespace pnsurvey
