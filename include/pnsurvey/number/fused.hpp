// Operators for vectors of orbits and dual numbers, with fused multiply-add decided by the source.
//
// A compiler left to contract a * b + c may do so in one copy of a formula and not in another, and
// then a run's bits would depend on its diagnostics or its neighbours. So the build turns
// contraction off, and here a * b is an unevaluated Product that fuses with the + or - it meets.
// Name a product with its number type, never with `auto`.
#pragma once

#include "pnsurvey/number/scalar.hpp"

namespace pnsurvey {

template <Builtin A, Builtin B>
PNSURVEY_INLINE auto add(A a, B b) {
  return a + b;
}
template <Builtin A, Builtin B>
PNSURVEY_INLINE auto subtract(A a, B b) {
  return a - b;
}
template <Builtin A, Builtin B>
PNSURVEY_INLINE auto multiply(A a, B b) {
  return a * b;
}
template <Builtin A, Builtin B>
PNSURVEY_INLINE auto divide(A a, B b) {
  return a / b;
}
template <Builtin A>
PNSURVEY_INLINE auto negate(A a) {
  return -a;
}
template <Builtin A, Builtin B, Builtin C>
PNSURVEY_INLINE auto mul_add(A a, B b, C c) {
  return a * b + c;
}
template <Builtin A, Builtin B, Builtin C>
PNSURVEY_INLINE auto mul_sub(A a, B b, C c) {
  return a * b - c;
}
template <Builtin A, Builtin B, Builtin C>
PNSURVEY_INLINE auto neg_mul_add(A a, B b, C c) {
  return c - a * b;
}

template <class A, class B>
struct Product {
  static constexpr bool kFuses = true;
  using Result = decltype(multiply(std::declval<A>(), std::declval<B>()));
  A left;
  B right;
  PNSURVEY_INLINE operator Result() const { return multiply(left, right); }
};

template <class T>
concept Fusing = T::kFuses;
template <class A, class B>
concept FusingPair = (Fusing<A> && (Fusing<B> || Builtin<B>)) || (Builtin<A> && Fusing<B>);

template <class T>
inline constexpr bool kIsProduct = false;
template <class A, class B>
inline constexpr bool kIsProduct<Product<A, B>> = true;

template <class T>
PNSURVEY_INLINE auto evaluated(const T& x) {
  if constexpr (kIsProduct<T>) {
    return multiply(x.left, x.right);
  } else {
    return x;
  }
}

template <class A, class B>
requires FusingPair<A, B> PNSURVEY_INLINE auto operator*(const A& a, const B& b) {
  return Product<decltype(evaluated(a)), decltype(evaluated(b))>{evaluated(a), evaluated(b)};
}

template <class A, class B>
requires FusingPair<A, B> PNSURVEY_INLINE auto operator+(const A& a, const B& b) {
  if constexpr (kIsProduct<B>) {
    return mul_add(b.left, b.right, evaluated(a));
  } else if constexpr (kIsProduct<A>) {
    return mul_add(a.left, a.right, b);
  } else {
    return add(a, b);
  }
}

template <class A, class B>
requires FusingPair<A, B> PNSURVEY_INLINE auto operator-(const A& a, const B& b) {
  if constexpr (kIsProduct<B>) {
    return neg_mul_add(b.left, b.right, evaluated(a));
  } else if constexpr (kIsProduct<A>) {
    return mul_sub(a.left, a.right, b);
  } else {
    return subtract(a, b);
  }
}

template <class A, class B>
requires FusingPair<A, B> PNSURVEY_INLINE auto operator/(const A& a, const B& b) {
  return divide(evaluated(a), evaluated(b));
}

template <Fusing A>
PNSURVEY_INLINE auto operator-(const A& a) {
  return negate(evaluated(a));
}

template <Fusing A, class B>
PNSURVEY_INLINE void operator+=(A& a, const B& b) {
  a = a + b;
}

template <Fusing A, class B>
PNSURVEY_INLINE void operator-=(A& a, const B& b) {
  a = a - b;
}

}  // namespace pnsurvey
