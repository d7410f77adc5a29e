#include "kernel/step_choice.hpp"

#include <cmath>
#include <numbers>
#include <utility>

#include "kernel/resolution.hpp"
#include "pnsurvey/model/elements.hpp"
#include "pnsurvey/model/hamiltonian.hpp"

namespace pnsurvey {
namespace {

/// A run's orbit, as far as its start tells.
struct Forecast {
  double start_radius, energy, periapsis;
  Passage passage;
};

/// Where H, with the starting L and spins and no radial momentum, first rises above the energy.
double true_periapsis(TermSet terms, const RunSpec& spec, double energy, double least) {
  const Hamiltonian<double> hamiltonian(terms, spec.binary);
  auto z = as_cartesian<double>(spec.start);
  const auto [q, p] = orbit_of(z);
  const double r = sqrt(dot(q, q));
  const Vec3<double> across = add_scaled(p, -dot(q, p) / (r * r), q);
  double scale = 1;
  while (scale * r > least) {
    scale *= 0.9375;
    put_orbit<double>(z, {combine(scale, q), combine(1 / scale, across)});
    if (!(hamiltonian.energy(z, 1 / (scale * r)) < energy)) break;
  }
  return std::max(least, scale * r);
}

Forecast forecast(const KernelSettings& settings, const RunSpec& spec) {
  const auto [q, p] = orbit_of(spec.start);
  const double r = sqrt(static_cast<double>(dot(q, q)));
  const auto l2 = static_cast<double>(dot(cross(q, p), cross(q, p)));
  const double energy = starting_energy(settings.terms, spec);
  const Perturbation perturbation(settings.terms, spec);
  // It may never get far in: it plunges or ends first, or it has been there and is leaving.
  const double fall = 2 * sqrt(static_cast<double>(dot(p, p)) + 2 / r) * spec.end_time;
  double least = std::max({spec.plunge_radius, fall < r / 2 ? r - fall : 0, 1e-8 * r});
  if (least > r || (energy > 0 && dot(q, p) > 0)) least = r;
  const auto kepler_periapsis = [&](double more_e_squared) {
    const double e = sqrt(std::max(0.0, 1 + 2 * energy * l2) + more_e_squared);
    return std::clamp(l2 / (1 + e), least, r);
  };
  // Kepler's e² is off by about the perturbation's strength, which matters on a round orbit.
  const double strength = Passage(perturbation, kepler_periapsis(0), energy).strength();
  const double periapsis = strength > 0.02 ? true_periapsis(settings.terms, spec, energy, least)
                                           : kepler_periapsis(strength);
  return {r, energy, periapsis, Passage(perturbation, periapsis, energy)};
}

/// With a whole number of steps in a period, the errors of all periods would be alike and add up.
/// Many steps are also rounded up to a few set counts. Neighbouring lanes then reach their
/// periapses together, and a vector spends the further sweeps there once, not for each lane.
double off_resonance(double length, double period) {
  constexpr double kClearance = 0.11;
  constexpr double kRung = 0.37;
  const double steps = period / length;
  if (steps > 4) {
    const double rungs_per_step = steps < 12 ? 2 : 1;
    return period * rungs_per_step / (std::ceil(steps * rungs_per_step - kRung) + kRung);
  }
  const double whole = std::round(steps);
  return whole > 0 && abs(steps - whole) < kClearance ? period / (whole + kClearance) : length;
}

}  // namespace

// The thresholds are where the costs were measured to cross, from e = 0 to 0.999.
Method choose_method(const KernelSettings& settings, const RunSpec& spec) {
  const auto& [tfcrk, tirk, finer_tirk] = kAutomaticMethods;
  const double tolerance = settings.energy_tolerance.value_or(kUnbounded);
  const Method whole = tolerance < 3e-11 ? finer_tirk : tirk;
  if (settings.terms.contains(Term::kRadiation)) return whole;

  const Forecast orbit = forecast(settings, spec);
  if (!(orbit.energy < 0)) return tfcrk;
  // TFCRK's sweeps grow with the field and its steps with the eccentricity. TIRK's do neither, but
  // it magnifies the round-off made far out, and that must hide neither limit.
  const double strength = orbit.passage.strength();
  const double one_minus_e = 1 - orbit.passage.eccentricity();
  const double round_off = 100 * kEpsilon<double> * std::pow(2 / one_minus_e, 1.5);
  const bool is_quicker = strength > 0.25 * one_minus_e || one_minus_e < 0.004;
  return is_quicker && round_off < std::min(tolerance, kResolved * strength) ? whole : tfcrk;
}

double choose_step(const KernelSettings& settings, Method method, const RunSpec& spec,
                   double energy_tolerance) {
  const Forecast orbit = forecast(settings, spec);
  const Passage& passage = orbit.passage;
  const FamilyInfo& family = method.info();
  // Aiming far below round-off would only make a hopeless run slow.
  const double allowed = std::max(energy_tolerance * abs(orbit.energy) * orbit.periapsis,
                                  std::min(energy_tolerance, 1e-16));
  // The estimates are for a Kepler orbit. A strong field bends the frame that follows one.
  const double strength = std::min(passage.strength(), 2.0);
  const double bend = family.follows_kepler ? 1 + strength / 2 : 1;
  // Its long steps also resonate, and a slightly shorter one costs far less than a new start.
  const double margin = family.follows_kepler ? 0.02 : 0.1;
  const auto is_short_enough = [&](double length) {
    return passage.errors(method, length).perturbation < 0.1 * kResolved &&
           passage.errors(method, bend * length).energy < margin * allowed;
  };

  // Beyond these the sweeps grow faster than the steps.
  const double order = method.order;
  const double radians = family.follows_kepler ? std::min(5.0, order / 4) / (1 + 2 * strength)
                                               : std::min(2.4, 0.15 * order);
  double longest =
      std::min(radians * passage.radian(family.pace), order / 5 / passage.precession(family.pace));
  double shortest = is_short_enough(longest) ? longest : longest / 16;
  for (int tries = 0; tries < 6 && !is_short_enough(shortest); ++tries) {
    longest = std::exchange(shortest, shortest / 16);
  }
  for (int halving = 0; halving < 8 && shortest < longest; ++halving) {
    const double length = sqrt(longest * shortest);
    (is_short_enough(length) ? shortest : longest) = length;
  }
  if (family.pace == Pace::kRadius && orbit.energy < 0) {
    shortest = off_resonance(shortest, 2 * std::numbers::pi / sqrt(-2 * orbit.energy));
  }
  return shortest * pace_of(family.pace, orbit.start_radius, orbit.energy);
}

double paced_duration(TermSet terms, const RunSpec& spec) {
  if (!terms.contains(Term::kRadiation)) return spec.end_time;
  const OrbitPair<long double> orbit = orbit_of(spec.start);
  const Vec3<long double> l = cross(orbit.q, orbit.p);
  // By Peters' rate for the circle of this angular momentum. An ellipse has somewhat fewer.
  const long double periods =
      std::pow(spec.binary.c * sqrt(dot(l, l)), 5) / (64 * std::numbers::pi * spec.binary.eta());
  // An unbound start has no period.
  return std::fmin(spec.end_time, static_cast<double>((1 + periods) * newtonian_period(orbit)));
}

}  // namespace pnsurvey
