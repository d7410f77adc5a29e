#include "kernel/step_choice.hpp"

#include <cmath>
#include <numbers>
#include <utility>

#include "kernel/energy_scale.hpp"
#include "pnsurvey/model/elements.hpp"

namespace pnsurvey {
namespace {

/// How far towards `limit` an orbit can get: until its potential rises above its energy, or its
/// time is up. The strides are short enough not to miss the barrier that holds it back from a
/// plunge.
double reach(const Perturbation& of, double energy, double limit, double time) {
  double r = of.start_radius();
  const double stride = limit < r ? 0.9375 : 1.125;
  double room = energy - of.potential(r);
  while ((r > limit) == (stride < 1) && r != limit && time > 0) {
    const double further = energy - of.potential(r * stride);
    if (std::isnan(further)) break;  // H is undefined there
    const double way = r * abs(stride - 1);
    r *= stride;
    if (!(further > 0)) break;
    const double momentum = sqrt(2 * std::max(std::exchange(room, further), further));
    time -= way / (1.5 * momentum * sqrt(of.mobility(r, momentum)));
  }
  return stride < 1 ? std::max(r, limit) : std::min(r, limit);
}

double expected_periapsis(const Model& model, const RunSpec& spec, const Perturbation& of,
                          double energy) {
  const auto [q, p] = orbit_of(spec.start);
  const double r = of.start_radius();
  const auto l2 = static_cast<double>(dot(cross(q, p), cross(q, p)));
  // No step is planned for what lies inside 1/c², where the series means nothing. The few orbits
  // that get there have their steps shortened on the way.
  const double horizon = static_cast<double>(spec.binary.inverse_c_power(2));
  const double least =
      std::max({spec.plunge_radius, model.terms.empty() || r < horizon ? 0 : horizon, 1e-8 * r});
  if (least >= r || (energy > 0 && dot(q, p) > 0 && !model.extra)) return r;
  const auto kepler_periapsis = [&](double more_e_squared) {
    const double e = sqrt(std::max(0.0, 1 + 2 * energy * l2) + more_e_squared);
    return std::clamp(l2 / (1 + e), least, r);
  };
  // Kepler's e² is off by about the perturbation's strength, which matters on a round orbit.
  const double strength = Passage(of, kepler_periapsis(0), energy, r).strength();
  const bool may_end_before = spec.end_time < r * sqrt(r) && kepler_periapsis(0) < r / 2;
  return strength < 0.02 && !may_end_before && !model.extra
             ? kepler_periapsis(strength)
             : reach(of, energy, least, spec.end_time);
}

double expected_farthest(const RunSpec& spec, const Perturbation& of, double energy) {
  const double r = of.start_radius();
  const double limit = std::clamp(spec.escape_radius, r, 1e12 * r);
  return of.has_formula() ? reach(of, energy, limit, spec.end_time) : r;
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
  // Alternate periods are alike at half a step more, but that resonance is far narrower.
  if (const double half = std::floor(steps) + 0.5; half > 1 && abs(steps - half) < kClearance / 8) {
    return period / (half + kClearance / 8);
  }
  const double whole = std::round(steps);
  return whole > 0 && abs(steps - whole) < kClearance ? period / (whole + kClearance) : length;
}

/// A force that grows with r keeps the motion quick far out, where regularised steps grow long.
bool favours_even_steps(const ExpectedOrbit& orbit, Method regularised, double tolerance) {
  const double midway = sqrt(orbit.periapsis * orbit.farthest);
  const Pace pace = regularised.info().pace;
  const double step_midway = choose_step(orbit, regularised, tolerance) *
                             pace_of(pace, midway, orbit.energy) /
                             pace_of(pace, orbit.start_radius, orbit.energy);
  return choose_step(orbit, {Family::kIrk, 16}, tolerance) > 2 * step_midway;
}

}  // namespace

ExpectedOrbit::ExpectedOrbit(const Model& model, const RunSpec& spec,
                             const Perturbation& perturbation)
    : start_radius(perturbation.start_radius()),
      energy(perturbation.start_energy()),
      periapsis(expected_periapsis(model, spec, perturbation, energy)),
      farthest(expected_farthest(spec, perturbation, energy)),
      passage(perturbation, periapsis, energy, farthest) {}

std::optional<Family> family_called_for(const Model& model, const ExpectedOrbit& orbit, Method tirk,
                                        double tolerance) {
  if (model.extra && favours_even_steps(orbit, tirk, tolerance)) return Family::kIrk;
  const bool rivals_newton = model.extra && orbit.passage.strength() > 0.5 &&
                             !is_near_zero(orbit.energy, 1 / orbit.periapsis);
  if (model.radiates() || rivals_newton) return tirk.family;
  return std::nullopt;
}

// The thresholds are where the costs were measured to cross, from e = 0 to 0.999.
Method choose_method(const KernelSettings& settings, const ExpectedOrbit& orbit) {
  const auto& [tfcrk, tirk, finer_tirk, irk] = kAutomaticMethods;
  const double tolerance = settings.energy_tolerance.value_or(kUnbounded);
  const Method whole =
      tolerance < 3e-11 || is_near_zero(orbit.energy, 1 / orbit.periapsis) ? finer_tirk : tirk;
  if (const auto family = family_called_for(settings.model, orbit, whole, tolerance)) {
    return family == irk.family ? irk : whole;
  }
  if (!(orbit.energy < 0)) return tfcrk;
  // TFCRK's sweeps grow with the field and its steps with the eccentricity. TIRK's do neither, but
  // it magnifies the round-off made far out, and that must hide neither limit.
  const double strength = orbit.passage.strength();
  const double one_minus_e = 1 - orbit.passage.eccentricity();
  const double round_off = 100 * kEpsilon<double> * std::pow(2 / one_minus_e, 1.5);
  const bool is_quicker =
      strength > (0.25 - 0.09 * one_minus_e) * one_minus_e || one_minus_e < 0.004;
  return is_quicker && round_off < std::min(tolerance, kResolved * strength) ? whole : tfcrk;
}

Method choose_method(const KernelSettings& settings, const RunSpec& spec) {
  return choose_method(settings, {settings.model, spec, Perturbation(settings.model, spec)});
}

double choose_step(const ExpectedOrbit& orbit, Method method, double energy_tolerance) {
  const Passage& passage = orbit.passage;
  const FamilyInfo& family = method.info();
  const double scale = energy_scale(energy_tolerance, orbit.energy, 0, 1 / orbit.periapsis);
  // Aiming far below round-off would only make a hopeless run slow.
  const double allowed =
      std::max(energy_tolerance * scale * orbit.periapsis, std::min(energy_tolerance, 1e-16));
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
      std::min(radians * passage.radian(family.pace), order / 5 / passage.other_rate(family.pace));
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

Stride choose_stride(const ExpectedOrbit& orbit, Method method, double energy_tolerance) {
  // The iterations of a whole run may leave half of the tolerance in the energy. What IRK and TIRK
  // leave of the state changes it eight times less than what Kepler's frame does, unless TIRK
  // magnifies that from far out. At four times these shares, the final errors of the benchmark's
  // orbits begin to double.
  const double roundness = std::clamp(3 * (1 - orbit.passage.eccentricity()), 0.0, 1.0);
  const double share = method.info().follows_kepler ? 0.5 : 4 * roundness * roundness;
  Stride stride{choose_step(orbit, method, energy_tolerance)};
  if (!(orbit.energy < 0)) return stride;
  // At 1e-6 a step, the deviation of a run of a hundred periods is right to about 1e-3. An
  // eccentric orbit's shear magnifies that.
  stride.deviation_error =
      std::min(1e3 * energy_tolerance, 1e-6) * roundness * roundness * roundness;
  const double length = stride.step / pace_of(method.info().pace, orbit.start_radius, orbit.energy);
  // A step that is short for another reason has errors far below the tolerance, and keeps them.
  stride.state_error = share * std::min(energy_tolerance * abs(orbit.energy) * orbit.periapsis,
                                        10 * orbit.passage.errors(method, length).energy);
  return stride;
}

double paced_duration(const Model& model, const RunSpec& spec) {
  if (!model.radiates()) return spec.end_time;
  const OrbitPair<long double> orbit = orbit_of(spec.start);
  const Vec3<long double> l = cross(orbit.q, orbit.p);
  // By Peters' rate for the circle of this angular momentum. An ellipse has somewhat fewer.
  const long double periods =
      std::pow(spec.binary.c * sqrt(dot(l, l)), 5) / (64 * std::numbers::pi * spec.binary.eta());
  // An unbound start has no period.
  return std::fmin(spec.end_time, static_cast<double>((1 + periods) * newtonian_period(orbit)));
}

}  // namespace pnsurvey
