// The two ways to write one spin in canonical variables. Each gives:
//   can_hold     whether S is a regular point of the variables
//   from_vector  the variables for a starting S
//   to_vector    S, from the variables and the spin's length
//   rates        their time derivatives, from ∂H/∂S and κ
//   change       their change for a small change of S that is normal to S
//   weights      what makes the square of a change in each variable a relative size
#pragma once

#include "pnsurvey/number/vec3.hpp"

namespace pnsurvey {

/// A quaternion (w, x, y, z) with S = q k q̄, so |q|² = |S|. Regular everywhere.
struct Spinor {
  static constexpr std::size_t kSize = 4;

  static bool can_hold(const Vec3<long double>& /*s*/) { return true; }

  static std::array<long double, kSize> from_vector(const Vec3<long double>& s) {
    const long double length = sqrt(dot(s, s));
    if (length == 0) return {};
    // Each hemisphere takes the form that does not cancel there.
    const long double large = sqrt((length + abs(s.z)) / 2);
    const long double x = s.x / (2 * large);
    const long double y = s.y / (2 * large);
    if (s.z >= 0) return {large, -y, x, 0};
    return {-y, large, 0, x};
  }

  template <class T>
  PNSURVEY_FORMULA static Vec3<T> to_vector(const std::array<T, kSize>& q,
                                            const Plain<T>& /*length*/) {
    const T twice_x = q[1] + q[1];
    const T twice_y = q[2] + q[2];
    return {twice_x * q[3] + twice_y * q[0], twice_y * q[3] - twice_x * q[0],
            q[0] * q[0] + q[3] * q[3] - q[1] * q[1] - q[2] * q[2]};
  }

  template <class T>
  PNSURVEY_FORMULA static std::array<T, kSize> rates(const std::array<T, kSize>& q,
                                                     const Plain<T>& /*length*/,
                                                     const Vec3<T>& by_spin,
                                                     const Plain<T>& kappa) {
    const Plain<T> factor = -0.5 * kappa;
    const auto [x, y, z] = combine(factor, by_spin);  // −Ω/2
    const T minus_w = -q[0];
    return {x * q[1] + y * q[2] + z * q[3], x * minus_w - y * q[3] + z * q[2],
            y * minus_w - z * q[1] + x * q[3], z * minus_w - x * q[2] + y * q[1]};
  }

  template <class P>
  static std::array<P, kSize> change(const std::array<P, kSize>& q, const P& length,
                                     const Vec3<P>& of_spin) {
    // The turn about S × δS that gives it.
    const P inverse = select(length > 0, P(1 / length), P(0));
    return rates(q, length, cross(combine(inverse, to_vector(q, length)), of_spin), inverse);
  }

  static std::array<long double, kSize> weights(long double length) {
    const long double weight = length > 0 ? 1 / length : 0;
    return {weight, weight, weight, weight};
  }
};

/// The paper's azimuth θ and z component ξ. Singular for a spin along z.
/// A spin of length zero is left at rest.
struct Canonical {
  static constexpr std::size_t kSize = 2;

  static bool can_hold(const Vec3<long double>& s) {
    const auto length = static_cast<double>(sqrt(dot(s, s)));
    return length == 0 || abs(static_cast<double>(s.z)) < length;
  }

  static std::array<long double, kSize> from_vector(const Vec3<long double>& s) {
    return {std::atan2(s.y, s.x), s.z};
  }

  template <class T>
  PNSURVEY_FORMULA static Vec3<T> to_vector(const std::array<T, kSize>& v, const Plain<T>& length) {
    const auto [sine, cosine] = sin_cos(v[0]);
    const T rho = select(length > 0, in_plane(v[1], length), T(0));
    return {rho * cosine, rho * sine, v[1]};
  }

  template <class T>
  PNSURVEY_FORMULA static std::array<T, kSize> rates(const std::array<T, kSize>& v,
                                                     const Plain<T>& length, const Vec3<T>& by_spin,
                                                     const Plain<T>& kappa) {
    const Vec3<T> s = to_vector(v, length);
    const T by_xi =
        by_spin.z - v[1] * (by_spin.x * s.x + by_spin.y * s.y) / (s.x * s.x + s.y * s.y);
    return {select(length > 0, T(kappa * by_xi), T(0)),
            kappa * (by_spin.x * s.y - by_spin.y * s.x)};
  }

  template <class P>
  static std::array<P, kSize> change(const std::array<P, kSize>& v, const P& length,
                                     const Vec3<P>& of_spin) {
    const Vec3<P> s = to_vector(v, length);
    const P turn = (s.x * of_spin.y - s.y * of_spin.x) / (s.x * s.x + s.y * s.y);
    return {select(length > 0, turn, P(0)), of_spin.z};
  }

  static std::array<long double, kSize> weights(long double length) {
    return {1, length > 0 ? 1 / (length * length) : 0};
  }

 private:
  template <class T>
  PNSURVEY_FORMULA static T in_plane(const T& xi, const Plain<T>& length) {
    return sqrt(T((length - xi) * (length + xi)));
  }
};

}  // namespace pnsurvey
