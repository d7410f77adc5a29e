// Three-vectors over any number type.
#pragma once

#include <array>

#include "pnsurvey/number/fused.hpp"

namespace pnsurvey {

template <class T>
struct Vec3 {
  T x, y, z;
};

template <class T>
PNSURVEY_INLINE Vec3<T> sum(const Vec3<T>& a, const Vec3<T>& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}

template <class T>
PNSURVEY_INLINE Vec3<T> difference(const Vec3<T>& a, const Vec3<T>& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}

template <class T>
PNSURVEY_INLINE Vec3<T> opposite(const Vec3<T>& a) {
  return {-a.x, -a.y, -a.z};
}

template <class T>
PNSURVEY_INLINE T dot(const Vec3<T>& a, const Vec3<T>& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

template <class T>
PNSURVEY_INLINE Vec3<T> cross(const Vec3<T>& a, const Vec3<T>& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/// base + a u + b v + ...
template <class T, class Factor, class... Rest>
PNSURVEY_INLINE Vec3<T> add_scaled(const Vec3<T>& base, const Factor& a, const Vec3<T>& u,
                                   const Rest&... rest) {
  const Vec3<T> next{base.x + a * u.x, base.y + a * u.y, base.z + a * u.z};
  if constexpr (sizeof...(rest) == 0) {
    return next;
  } else {
    return add_scaled(next, rest...);
  }
}

/// a u + b v + ...
template <class T, class Factor, class... Rest>
PNSURVEY_INLINE Vec3<T> combine(const Factor& a, const Vec3<T>& u, const Rest&... rest) {
  const Vec3<T> first{a * u.x, a * u.y, a * u.z};
  if constexpr (sizeof...(rest) == 0) {
    return first;
  } else {
    return add_scaled(first, rest...);
  }
}

template <class T, std::size_t N>
PNSURVEY_INLINE Vec3<T> vec3_at(const std::array<T, N>& array, std::size_t first) {
  return {array[first], array[first + 1], array[first + 2]};
}

template <class T, std::size_t N>
PNSURVEY_INLINE void put_vec3(std::array<T, N>& array, std::size_t first, const Vec3<T>& v) {
  array[first] = v.x;
  array[first + 1] = v.y;
  array[first + 2] = v.z;
}

template <class T, std::size_t N>
PNSURVEY_INLINE std::array<Plain<T>, N> values_of(const std::array<T, N>& array) {
  std::array<Plain<T>, N> values;
  for_each_index<N>([&](auto k) PNSURVEY_LAMBDA { values[k] = value_of(array[k]); });
  return values;
}

template <class T>
PNSURVEY_INLINE Vec3<Plain<T>> values_of(const Vec3<T>& v) {
  return {value_of(v.x), value_of(v.y), value_of(v.z)};
}

template <class T, std::size_t N>
PNSURVEY_FORMULA std::array<Plain<T>, N> derivatives_of(const std::array<T, N>& numbers) {
  std::array<Plain<T>, N> result;
  for_each_index<N>([&](auto k) PNSURVEY_LAMBDA { result[k] = numbers[k].derivative; });
  return result;
}

/// Leaves the derivatives of `target` alone.
template <class To, class From, std::size_t N>
PNSURVEY_FORMULA void copy_values(std::array<To, N>& target, const std::array<From, N>& source) {
  PNSURVEY_UNROLL
  for (std::size_t k = 0; k < N; ++k) value_of(target[k]) = value_of(source[k]);
}

}  // namespace pnsurvey
