// The vocabulary that every number type speaks, and its meaning for float types.
// lanes.hpp and dual.hpp overload the same names, so formulas are written once.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <utility>

#include "pnsurvey/number/strict_math.hpp"

// An operation of a few instructions, which is inlined everywhere.
#define PNSURVEY_INLINE [[gnu::always_inline]] inline
// A function that is never inlined.
#define PNSURVEY_OUTLINE [[gnu::noinline]]
// One that runs once for many steps, and is compiled for its size.
#define PNSURVEY_COLD [[gnu::noinline, gnu::cold]]
// One that every step spends time in. The formulas and lambdas that it calls are inlined into it.
#ifdef PNSURVEY_QUICK_BUILD  // for code that seldom runs
#define PNSURVEY_HOT PNSURVEY_OUTLINE
#else
#define PNSURVEY_HOT [[gnu::noinline, gnu::flatten]]
#endif
#if defined(__clang__) && !defined(PNSURVEY_QUICK_BUILD)  // it flattens only one level of calls
#define PNSURVEY_FORMULA PNSURVEY_INLINE
#define PNSURVEY_LAMBDA __attribute__((always_inline))
#else  // forcing these would have GCC optimise each again at every level, and take twice as long
#define PNSURVEY_FORMULA inline
#define PNSURVEY_LAMBDA
#endif
#define PNSURVEY_UNROLL _Pragma("GCC unroll 16")

namespace pnsurvey {

template <class T>
struct NumberTraits {
  using Plain = typename T::Plain;
  using Scalar = typename T::Scalar;
  using Mask = typename T::Mask;
  static constexpr std::size_t kWidth = T::kWidth;
  static constexpr bool kHasFma = T::kHasFma;
};

template <std::floating_point T>
struct NumberTraits<T> {
  using Plain = T;
  using Scalar = T;
  using Mask = bool;
  static constexpr std::size_t kWidth = 1;
  static constexpr bool kHasFma = false;
};

/// T without its derivative.
template <class T>
using Plain = typename NumberTraits<T>::Plain;
/// What one lane of T holds.
template <class T>
using Scalar = typename NumberTraits<T>::Scalar;
/// One truth value per lane of T.
template <class T>
using Mask = typename NumberTraits<T>::Mask;

template <class T>
inline constexpr std::size_t kLaneCount = NumberTraits<T>::kWidth;
/// The digits that are worked for. On ARM and POWER a long double has over a hundred, in software,
/// and a reference for doubles has no use for more than the 64 of x86.
template <class T>
inline constexpr int kDigits = std::min(std::numeric_limits<Scalar<T>>::digits, 64);
template <class T>
inline constexpr Scalar<T> kEpsilon = 1.0 / static_cast<double>(1ULL << (kDigits<T> - 1));
template <class T>
inline constexpr Scalar<T> kInfinity = std::numeric_limits<Scalar<T>>::infinity();
template <class T>
inline constexpr Scalar<T> kNotANumber = std::numeric_limits<Scalar<T>>::quiet_NaN();
template <class T>
inline constexpr bool kIsDual = !std::is_same_v<T, Plain<T>>;

template <class T>
concept Builtin = std::is_arithmetic_v<T>;

using std::abs;
using std::atan;
using std::exp;
using std::floor;
using std::log;
using std::sqrt;

PNSURVEY_INLINE bool any(bool mask) { return mask; }
PNSURVEY_INLINE bool all(bool mask) { return mask; }
PNSURVEY_INLINE bool get_lane(bool mask, std::size_t /*lane*/) { return mask; }

template <std::floating_point T>
PNSURVEY_INLINE T get_lane(T x, std::size_t /*lane*/) {
  return x;
}

template <std::floating_point T>
PNSURVEY_INLINE void set_lane(T& x, std::size_t /*lane*/, long double value) {
  x = static_cast<T>(value);
}

template <Builtin A, Builtin B>
PNSURVEY_INLINE auto select(bool mask, A yes, B no) {
  return mask ? yes : no;
}

template <std::floating_point T>
PNSURVEY_INLINE std::pair<T, T> sin_cos(T angle) {
  return {std::sin(angle), std::cos(angle)};
}

/// Calls action(0) to action(N − 1). With indices known this early, arrays stay in registers.
template <std::size_t N, class Action>
PNSURVEY_FORMULA void for_each_index(Action&& action) {
  [&]<std::size_t... K>(std::index_sequence<K...>) PNSURVEY_LAMBDA {
    (action(std::integral_constant<std::size_t, K>{}), ...);
  }
  (std::make_index_sequence<N>{});
}

/// The value of x without its derivative.
template <class T>
PNSURVEY_INLINE auto& value_of(T& x) {
  if constexpr (requires { x.derivative; }) {
    return x.value;
  } else {
    return x;
  }
}

template <class P>
PNSURVEY_INLINE Mask<P> is_finite(const P& x) {
  return abs(x) < kInfinity<P>;
}

template <class P>
PNSURVEY_INLINE P larger(const P& a, const std::type_identity_t<P>& b) {
  return select(b > a, b, a);
}

template <class P>
PNSURVEY_INLINE P smaller(const P& a, const std::type_identity_t<P>& b) {
  return select(b < a, b, a);
}

}  // namespace pnsurvey
