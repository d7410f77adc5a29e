// Starting states from Newtonian orbital elements and spin angles.
#pragma once

#include <numbers>

#include "pnsurvey/integrate/kepler.hpp"

namespace pnsurvey {

/// An ellipse in the xy-plane, anticlockwise, with its periapsis on +x.
inline OrbitPair<long double> from_elements(long double semi_major_axis, long double eccentricity,
                                            long double mean_anomaly) {
  // Angles arrive as doubles, so the double nearest π stands for π and lands on the apoapsis.
  constexpr long double kHalfTurn = std::numbers::pi;
  const long double half_turns = std::remainder(mean_anomaly / kHalfTurn, 2.0L);
  // Flow from the nearer apsis.
  const long double side = abs(half_turns) <= 0.5L ? 1 : -1;
  const long double apsis_at = side > 0 ? 0 : std::copysign(1.0L, half_turns);
  const long double past_apsis = (half_turns - apsis_at) * std::numbers::pi_v<long double>;
  const long double radius = semi_major_axis * (1 - side * eccentricity);
  const long double speed = sqrt((1 + side * eccentricity) / radius);
  const OrbitPair<long double> apsis{{side * radius, 0, 0}, {0, side * speed, 0}};
  if (past_apsis == 0) return apsis;
  return kepler_flow(apsis, past_apsis * semi_major_axis * sqrt(semi_major_axis));
}

/// T₀ = 2π (−2 H_N)^(−3/2). Not finite unless the orbit is bound.
inline long double newtonian_period(const OrbitPair<long double>& orbit) {
  const long double beta = 2 / sqrt(dot(orbit.q, orbit.q)) - dot(orbit.p, orbit.p);
  return 2 * std::numbers::pi_v<long double> / (beta * sqrt(beta));
}

/// Gauss's way to the complete elliptic integral.
template <class Real>
Real arithmetic_geometric_mean(Real a, Real b) {
  while (abs(a - b) > 4 * kEpsilon<Real> * a && b > 0) {
    const Real mean = (a + b) / 2;
    b = sqrt(a * b);
    a = mean;
  }
  return b;
}

/// `tilt` is the angle from +z.
inline Vec3<long double> spin_from_tilt(long double length, long double azimuth, long double tilt) {
  const long double in_plane = length * std::sin(tilt);
  return {in_plane * std::cos(azimuth), in_plane * std::sin(azimuth), length * std::cos(tilt)};
}

/// `xi` is the z component. Not finite if it exceeds the length.
inline Vec3<long double> spin_from_xi(long double length, long double azimuth, long double xi) {
  // A length computed from χ may fall short of the same number typed as ξ by a rounding error.
  const long double shortfall = abs(xi) - length;
  if (shortfall > 0 && shortfall < 4 * kEpsilon<double> * length) return {0, 0, xi};
  const long double in_plane = sqrt((length - xi) * (length + xi));
  return {in_plane * std::cos(azimuth), in_plane * std::sin(azimuth), xi};
}

}  // namespace pnsurvey
