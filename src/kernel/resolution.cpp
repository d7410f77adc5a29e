#include "kernel/resolution.hpp"

#include <cmath>
#include <numbers>

#include "pnsurvey/integrate/pace.hpp"
#include "pnsurvey/model/elements.hpp"

namespace pnsurvey {
namespace {

constexpr double kPi = std::numbers::pi;
/// A rounder orbit has no singularity nearby, but its spins give it harmonics all the same.
constexpr double kLeastEccentricity = 0.1;

double squared(double x) { return x * x; }

/// The relative error in the phase of a uniform rotation by `angle` in each step.
double rotation_error(int stages, double angle) {
  double error = 1;
  for (int k = 1; k <= stages; ++k) error *= squared(angle) / (4 * (2 * k - 1) * (2 * k + 1));
  return error;
}

}  // namespace

double starting_energy(TermSet terms, const RunSpec& spec) {
  const auto z = as_cartesian<double>(spec.start);
  return Hamiltonian<double>(terms, spec.binary)
      .energy(z, inverse_radius(products(orbit_of(z)).qq));
}

double pace_of(Pace pace, double r, double energy) { return pace_at(pace, r, energy); }

Perturbation::Perturbation(TermSet enabled, const RunSpec& spec)
    : terms(enabled),
      inverse_c2(static_cast<double>(spec.binary.inverse_c_power(2))),
      eta(static_cast<double>(spec.binary.eta())) {
  const auto kappa = static_cast<double>(spec.binary.kappa());
  std::array<double, 2> star{};
  double s0 = 0;
  for (std::size_t body = 0; body < 2; ++body) {
    const Vec3<long double> spin = vec3_at(spec.start, kSpins + 3 * body);
    const double length = sqrt(static_cast<double>(dot(spin, spin)));
    if (length == 0) continue;
    star[body] = static_cast<double>(spec.binary.star_weight(body));
    const double coupling = (2 + 1.5 * star[body]) * inverse_c2 * sqrt(inverse_c2);
    spin_orbit_energy += coupling * length;
    spin_orbit_rate = std::max(spin_orbit_rate, kappa * coupling);
    s0 += (1 + star[body]) * length;
  }
  spin_spin_energy = squared(s0 * inverse_c2);
  spin_spin_rate = 2 * kappa * (1 + std::max(star[0], star[1])) * s0 * squared(inverse_c2);
}

Passage::Passage(const Perturbation& of, double radius, double energy)
    : radius_(radius),
      energy_(energy),
      eccentricity_(std::max(1 + 2 * energy * radius, kLeastEccentricity)) {
  const double p = radius * (1 + eccentricity_);  // L²
  const double field = of.inverse_c2 / p;
  const auto size = [&](Term term, double value) { return of.terms.contains(term) ? value : 0; };
  const double spin_orbit = size(Term::kSpinOrbit, 1) + size(Term::kSpinOrbitNlo, field);
  const double spin_spin = size(Term::kSpinSpin, 1) + size(Term::kSpinSpinNlo, field);
  // The speed at the periapsis of a fast flyby has nothing to do with gravity.
  const double fast = std::max(1.0, squared(eccentricity_));
  strength_ = fast * (size(Term::k1pn, 3 * field) + size(Term::k2pn, 3 * squared(field)) +
                      size(Term::k3pn, 3 * field * squared(field)) +
                      size(Term::kRadiation, 10 * of.eta * squared(field) * sqrt(field)) +
                      spin_orbit * of.spin_orbit_energy / (p * sqrt(p)) +
                      spin_spin * of.spin_spin_energy / squared(p));
  precession_ = (spin_orbit * of.spin_orbit_rate * sqrt(p) + spin_spin * of.spin_spin_rate) /
                (radius * squared(radius));
}

double Passage::radian(Pace pace) const {
  return radius_ * sqrt(radius_ / (1 + eccentricity_)) / pace_at(pace, radius_, energy_);
}

double Passage::precession(Pace pace) const {
  return precession_ * pace_at(pace, radius_, energy_);
}

double Passage::distance_to_singularity(Pace pace) const {
  // The formulas of ellipses and hyperbolas both cancel at the parabola, and are smooth across it.
  const double e = abs(eccentricity_ - 1) < 1e-4 ? 1 - 1e-4 : eccentricity_;
  const double size = radius_ / abs(1 - e);
  const double anomaly = e < 1 ? std::acosh(1 / e) : std::acos(1 / e);
  if (pace == Pace::kUniform) return size * sqrt(size) * abs(anomaly - sqrt(abs(1 - e * e)));
  if (pace == Pace::kRadius) return sqrt(size) * anomaly;
  return kPi / arithmetic_geometric_mean(sqrt(1 + e), sqrt(2 * e)) * radius_ * sqrt(radius_) /
         pace_at(pace, radius_, energy_);
}

// The factors in front cover the worst phase of a 1PN orbit, measured from e = 0.1 to 0.99 at every
// order. They grow at small e because the periapsis of a round orbit is easily turned.
Passage::Errors Passage::errors(Method method, double length) const {
  const FamilyInfo& family = method.info();
  const double order = method.order;
  const double e = std::min(eccentricity_, 1.0);
  const double x = 2 * distance_to_singularity(family.pace) / length;
  // Bernstein's ellipse round the step, through the singularity.
  const double quadrature = std::pow(x + sqrt(1 + x * x), -order);
  // A spin's own square acts at twice its rate, but weakly.
  const double spins = rotation_error(method.order / 2, 1.5 * precession(family.pace) * length);

  if (family.follows_kepler) {
    if (strength_ == 0) return {0, 0};
    // To first order the error is one of quadrature, and over a whole passage of a smooth function
    // any rule with short steps does as well as the trapezoidal one.
    const double first_order =
        (1 + 0.25 / squared(e)) * (method.family == Family::kSemi ? 4 : 1) *
        std::min((6 + order / 2) * quadrature, (8 + 4 * kPi * x) * std::exp(-kPi * x));
    return {first_order + 10 * strength_ * quadrature + spins,
            strength_ * (10 * quadrature + spins)};
  }
  // These methods turn even a Kepler ellipse, and that counts against the perturbation.
  const double roundness = squared((1 - e) / e);
  const double turning = family.is_regularised()
                             ? (20 + 6 * order) * (1 + squared(order / 4) * roundness)
                             : 3 + 12 * roundness;
  const double against = strength_ > 0 ? std::clamp(strength_, 100 * kEpsilon<double>, 1.0) : 1;
  return {turning * quadrature / against + spins,
          (family.is_regularised() ? 8 * order : 5) * quadrature + strength_ * spins};
}

}  // namespace pnsurvey
