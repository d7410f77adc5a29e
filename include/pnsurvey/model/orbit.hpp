// The orbital half of the state, and its rotation invariants.
#pragma once

#include "pnsurvey/model/binary.hpp"
#include "pnsurvey/number/vec3.hpp"

namespace pnsurvey {

/// A position and a momentum, a change in them, or a gradient by them.
template <class T>
struct OrbitPair {
  Vec3<T> q, p;
};

template <class T, std::size_t N>
PNSURVEY_INLINE OrbitPair<T> orbit_of(const std::array<T, N>& state) {
  return {vec3_at(state, kPosition), vec3_at(state, kMomentum)};
}

template <class T>
struct OrbitProducts {
  T qq, qp, pp;
};

template <class T>
PNSURVEY_INLINE OrbitProducts<T> products(const OrbitPair<T>& orbit) {
  return {dot(orbit.q, orbit.q), dot(orbit.q, orbit.p), dot(orbit.p, orbit.p)};
}

/// 1/r from q·q. The root and the quotient do not wait for each other.
template <class T>
PNSURVEY_INLINE T inverse_radius(const T& qq) {
  return sqrt(qq) * (1 / qq);
}

/// 1/r from its value nearby, at a third of the latency.
template <class T>
struct NearbyInverseRadius {
  T miss;  ///< twice the relative distance; the error of `value` is below its cube
  T value;

  PNSURVEY_INLINE NearbyInverseRadius(const T& qq, const T& nearby)
      : miss(1 - qq * (nearby * nearby)), value(nearby + nearby * miss * (0.5 + 0.375 * miss)) {}
};

/// The gradient of a function of those products:
/// along_q q + mixed p by the position, and mixed q + along_p p by the momentum.
template <class T>
struct PlanarGradient {
  T along_q, mixed, along_p;
};

}  // namespace pnsurvey
