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

template <class T, std::size_t N>
PNSURVEY_INLINE void put_orbit(std::array<T, N>& state, const OrbitPair<T>& orbit) {
  put_vec3(state, kPosition, orbit.q);
  put_vec3(state, kMomentum, orbit.p);
}

template <class T>
struct OrbitProducts {
  T qq, qp, pp;
};

template <class T>
PNSURVEY_INLINE OrbitProducts<T> products(const OrbitPair<T>& orbit) {
  return {dot(orbit.q, orbit.q), dot(orbit.q, orbit.p), dot(orbit.p, orbit.p)};
}

/// Lagrange's coefficients of an arc that ends at Q = f q + g p and P = ḟ q + ġ p.
template <class T>
struct Lagrange {
  T f_minus_1, g, f_dot, g_dot_minus_1;

  /// End minus start, without the cancellation of subtracting them.
  [[nodiscard]] PNSURVEY_INLINE OrbitPair<T> change(const OrbitPair<T>& from) const {
    return {combine(f_minus_1, from.q, g, from.p), combine(f_dot, from.q, g_dot_minus_1, from.p)};
  }
};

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

/// A gradient at the end of an arc as one at its start, given the part of it that passes through
/// the coefficients.
template <class T>
PNSURVEY_INLINE OrbitPair<T> gradient_at_start(const Lagrange<T>& arc, const OrbitPair<T>& from,
                                               const OrbitPair<T>& by_end,
                                               const PlanarGradient<T>& planar) {
  return {add_scaled(by_end.q, arc.f_minus_1, by_end.q, arc.f_dot, by_end.p, planar.along_q, from.q,
                     planar.mixed, from.p),
          add_scaled(by_end.p, arc.g_dot_minus_1, by_end.p, arc.g, by_end.q, planar.mixed, from.q,
                     planar.along_p, from.p)};
}

}  // namespace pnsurvey
