// Forward-mode automatic differentiation. A method run on Dual<P> carries its exact tangent map,
// and its values have the same bits as the method run on P.
#pragma once

#include "pnsurvey/number/fused.hpp"

namespace pnsurvey {

template <class P>
struct Dual {
  using Plain = P;
  using Scalar = pnsurvey::Scalar<P>;
  using Mask = pnsurvey::Mask<P>;
  static constexpr std::size_t kWidth = kLaneCount<P>;
  static constexpr bool kHasFma = NumberTraits<P>::kHasFma;
  static constexpr bool kFuses = true;

  P value;
  P derivative;

  Dual() = default;
  PNSURVEY_INLINE Dual(const P& x, const P& dx) : value(x), derivative(dx) {}
  template <std::convertible_to<P> Constant>
  PNSURVEY_INLINE Dual(const Constant& x) : value(x), derivative(0) {}

  PNSURVEY_INLINE friend Dual negate(const Dual& a) { return {-a.value, -a.derivative}; }

  PNSURVEY_INLINE friend Dual sqrt(const Dual& a) {
    const P root = sqrt(a.value);
    return {root, a.derivative / (root + root)};
  }

  friend Dual exp(const Dual& a) {
    const P power = exp(a.value);
    return {power, power * a.derivative};
  }
  friend Dual log(const Dual& a) { return {log(a.value), a.derivative / a.value}; }

  PNSURVEY_INLINE friend std::pair<Dual, Dual> sin_cos(const Dual& a) {
    const auto [sine, cosine] = sin_cos(a.value);
    return {{sine, cosine * a.derivative}, {cosine, -(sine * a.derivative)}};
  }

  PNSURVEY_INLINE friend Dual select(const Mask& mask, const Dual& yes, const Dual& no) {
    return {select(mask, yes.value, no.value), select(mask, yes.derivative, no.derivative)};
  }
};

template <class P>
Dual(P, P) -> Dual<P>;

template <class T>
concept Varying = requires(T x) {
  x.derivative;
};
template <class... T>
concept AnyVarying = (Varying<T> || ...);

namespace dual_detail {

// The derivative of a constant: the terms it would add are left out at compile time.
struct Nothing {};

template <class T>
PNSURVEY_INLINE auto slope(const T& x) {
  if constexpr (Varying<T>) {
    return x.derivative;
  } else {
    return Nothing{};
  }
}

/// sum + sign * factor * term, where sum or term may be Nothing.
template <int Sign, class Sum, class Factor, class Term>
PNSURVEY_INLINE auto accumulate(const Sum& sum, const Factor& factor, const Term& term) {
  if constexpr (std::is_same_v<Term, Nothing>) {
    return sum;
  } else if constexpr (std::is_same_v<Sum, Nothing>) {
    return Sign > 0 ? multiply(factor, term) : negate(multiply(factor, term));
  } else {
    return Sign > 0 ? mul_add(factor, term, sum) : neg_mul_add(factor, term, sum);
  }
}

/// sum + sign * d(a b).
template <int Sign, class Sum, class A, class B>
PNSURVEY_INLINE auto product_rule(const Sum& sum, const A& a, const B& b) {
  return accumulate<Sign>(accumulate<Sign>(sum, value_of(a), slope(b)), value_of(b), slope(a));
}

}  // namespace dual_detail

template <class A, class B>
requires AnyVarying<A, B> PNSURVEY_INLINE auto add(const A& a, const B& b) {
  const auto value = add(value_of(a), value_of(b));
  if constexpr (!Varying<A>) {
    return Dual(value, b.derivative);
  } else if constexpr (!Varying<B>) {
    return Dual(value, a.derivative);
  } else {
    return Dual(value, add(a.derivative, b.derivative));
  }
}

template <class A, class B>
requires AnyVarying<A, B> PNSURVEY_INLINE auto subtract(const A& a, const B& b) {
  const auto value = subtract(value_of(a), value_of(b));
  if constexpr (!Varying<A>) {
    return Dual(value, negate(b.derivative));
  } else if constexpr (!Varying<B>) {
    return Dual(value, a.derivative);
  } else {
    return Dual(value, subtract(a.derivative, b.derivative));
  }
}

template <class A, class B>
requires AnyVarying<A, B> PNSURVEY_INLINE auto multiply(const A& a, const B& b) {
  return Dual(multiply(value_of(a), value_of(b)),
              dual_detail::product_rule<1>(dual_detail::Nothing{}, a, b));
}

template <class A, class B>
requires AnyVarying<A, B> PNSURVEY_INLINE auto divide(const A& a, const B& b) {
  using dual_detail::slope;
  const auto quotient = divide(value_of(a), value_of(b));
  const auto numerator = dual_detail::accumulate<-1>(slope(a), quotient, slope(b));
  return Dual(quotient, multiply(numerator, divide(1.0, value_of(b))));
}

template <class A, class B, class C>
requires AnyVarying<A, B, C> PNSURVEY_INLINE auto mul_add(const A& a, const B& b, const C& c) {
  return Dual(mul_add(value_of(a), value_of(b), value_of(c)),
              dual_detail::product_rule<1>(dual_detail::slope(c), a, b));
}

template <class A, class B, class C>
requires AnyVarying<A, B, C> PNSURVEY_INLINE auto mul_sub(const A& a, const B& b, const C& c) {
  const auto minus_c = negate(c);
  return Dual(mul_sub(value_of(a), value_of(b), value_of(c)),
              dual_detail::product_rule<1>(dual_detail::slope(minus_c), a, b));
}

template <class A, class B, class C>
requires AnyVarying<A, B, C> PNSURVEY_INLINE auto neg_mul_add(const A& a, const B& b, const C& c) {
  return Dual(neg_mul_add(value_of(a), value_of(b), value_of(c)),
              dual_detail::product_rule<-1>(dual_detail::slope(c), a, b));
}

}  // namespace pnsurvey
