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
constexpr double kStrongestFormula = 10;

double squared(double x) { return x * x; }

double even_power(double x, int power) {
  double result = 1;
  for (int k = 0; k < power; k += 2) result *= squared(x);
  return result;
}

/// The relative error in the phase of a uniform rotation by `angle` in each step.
double rotation_error(int stages, double angle) {
  double divisor = 1;
  for (int k = 1; k <= stages; ++k) divisor *= 4 * (2 * k - 1) * (2 * k + 1);
  return even_power(angle, 2 * stages) / divisor;
}

}  // namespace

double pace_of(Pace pace, double r, double energy) { return pace_at(pace, r, energy); }

Passage::Passage(const Perturbation& of, double radius, double energy, double farthest)
    : radius_(radius), farthest_(farthest), energy_(energy) {
  // A formula may shift the energy, or outweigh Newton. The orbit's speed here is what is left.
  const Perturbation::Size own = of.of_formula(radius);
  eccentricity_ = std::max(1 + 2 * (energy - own.energy) * radius, kLeastEccentricity);
  const Perturbation::Size size = of.at(radius, sqrt((1 + eccentricity_) / radius));
  // These factors make it about 3/(c² L²) for a bound 1PN orbit, which is the share of a turn by
  // which its periapsis advances, and about 3v²/c² for a fast flyby.
  const double shape = std::max(1.0, 4 * eccentricity_ - 3) / squared(1 + eccentricity_);
  strength_ = radius * (shape * sqrt(squared(size.by_position) + squared(size.by_momentum)) +
                        3 * radius * size.force);
  precession_ = size.precession;
  if (of.has_formula()) {
    const Perturbation::Size far = of.of_formula(farthest);
    const double greatest = std::max(radius * std::max(abs(own.energy), own.by_position / 2),
                                     farthest * std::max(abs(far.energy), far.by_position / 2));
    // Once it outweighs Newton's term, its rates tell all that there is to know.
    strength_ = std::min(std::max(strength_, greatest), kStrongestFormula);
    far_rate_ = sqrt(far.by_position) / farthest;
  }
}

double Passage::radian(Pace pace) const {
  return radius_ * sqrt(radius_ / (1 + eccentricity_)) / pace_at(pace, radius_, energy_);
}

double Passage::other_rate(Pace pace) const {
  return std::max(precession_ * pace_at(pace, radius_, energy_),
                  2 * far_rate_ * pace_at(pace, farthest_, energy_));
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
  const double quadrature = even_power(1 / (x + sqrt(1 + x * x)), method.order);
  // A spin's own square acts at twice its rate, but weakly.
  const double spins = rotation_error(method.order / 2, 1.5 * other_rate(family.pace) * length);

  if (family.follows_kepler) {
    if (strength_ == 0) return {0, 0};
    // To first order the error is one of quadrature, and over a whole passage of a smooth function
    // any rule with short steps does as well as the trapezoidal one.
    const double first_order = (1 + 0.25 / squared(e)) * (method.family == Family::kSemi ? 4 : 1) *
                               std::min((6 + order / 2) * quadrature,
                                        (8 + 4 * kPi * x) * std::exp(-std::min(kPi * x, 600.0)));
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
