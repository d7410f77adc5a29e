// How well a method's steps follow an orbit through its periapsis, estimated without taking them.
//
// The energy cannot always tell: a weak perturbation may change it by less than its round-off, and
// steps that straddle every periapsis never see it change. But a Kepler orbit, as a function of any
// method's time, has a singularity at a known distance from the real axis, where r = 0. The errors
// of Gauss's methods follow from that distance over the step, whatever the phase.
#pragma once

#include "kernel/perturbation.hpp"

namespace pnsurvey {

/// dt/ds.
double pace_of(Pace pace, double r, double energy);

/// A periapsis.
class Passage {
 public:
  /// Only a formula is felt at the `farthest` separation too.
  Passage(const Perturbation& of, double radius, double energy, double farthest);

  struct Errors {
    double perturbation;  ///< an upper estimate, relative to the effects that the perturbation has
    double energy;        ///< a typical value, relative to 1/r at the periapsis
  };
  /// For steps of this length in the method's own time.
  [[nodiscard]] Errors errors(Method method, double length) const;

  /// About a radian of the orbit in that time.
  [[nodiscard]] double radian(Pace pace) const;
  /// The angle by which a spin turns in a unit of that time, at most, or by which a formula swings
  /// the orbit far out.
  [[nodiscard]] double other_rate(Pace pace) const;
  /// The perturbation relative to Newton's force.
  [[nodiscard]] double strength() const { return strength_; }
  [[nodiscard]] double eccentricity() const { return eccentricity_; }

 private:
  [[nodiscard]] double distance_to_singularity(Pace pace) const;

  double radius_, farthest_, energy_, eccentricity_, strength_, precession_, far_rate_ = 0;
};

}  // namespace pnsurvey
