// What `energy_tolerance` is relative to.
#pragma once

#include <algorithm>
#include <cmath>

namespace pnsurvey {

/// An energy below this share of H's largest term, which is 1/r at the periapsis, is too near zero
/// to measure errors by. At the default tolerance they would have to stay within 15 times
/// round-off.
inline constexpr double kNearZeroEnergy = 1e-4;

inline bool is_near_zero(double energy, double largest_term) {
  return std::abs(energy) < kNearZeroEnergy * largest_term;
}

/// Usually the size of the starting energy. A run that starts near zero has what it has radiated,
/// or else that share of the term, and more where the tolerance would take that down to round-off.
inline double energy_scale(double tolerance, double energy, double radiated, double largest_term) {
  // A wide binary radiates its starting energy many thousand times over.
  if (!is_near_zero(energy, largest_term)) return std::max(std::abs(energy), radiated / 100);
  return std::max(radiated, std::clamp(1e-14 / tolerance, kNearZeroEnergy, 1.0) * largest_term);
}

}  // namespace pnsurvey
