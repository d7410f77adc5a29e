// Sums and products that keep their rounding error.
#pragma once

#include "pnsurvey/number/fused.hpp"

namespace pnsurvey {

/// The unevaluated sum high + low, with about twice the digits of P.
template <class P>
struct Extended {
  P high;
  P low;
};

/// a + b exactly (Knuth).
template <class P>
PNSURVEY_INLINE Extended<P> exact_sum(const P& a, const P& b) {
  const P sum = a + b;
  const P b_rounded = sum - a;
  return {sum, (a - (sum - b_rounded)) + (b - b_rounded)};
}

/// a b exactly: one fused operation where the hardware has it, else Dekker's splitting.
template <class P>
PNSURVEY_INLINE Extended<P> exact_product(const P& a, const P& b) {
  const P product = a * b;
  if constexpr (NumberTraits<P>::kHasFma) {
    return {product, a * b - product};
  } else {
    constexpr int kHalfDigits = (std::numeric_limits<Scalar<P>>::digits + 1) / 2;

    const auto split = [](const P& x) {
      const P scaled = static_cast<Scalar<P>>((1ULL << kHalfDigits) + 1) * x;
      const P high = scaled - (scaled - x);
      return Extended<P>{high, x - high};
    };
    const Extended<P> u = split(a);
    const Extended<P> v = split(b);
    return {product, u.high * v.high - product + u.high * v.low + u.low * v.high + u.low * v.low};
  }
}

/// Adds `change` to x. What x cannot hold stays in `carry` for the next addition.
template <class T>
PNSURVEY_INLINE void add_compensated(T& x, Plain<T>& carry, const T& change) {
  const Extended<Plain<T>> sum = exact_sum<Plain<T>>(value_of(x), value_of(change) + carry);
  value_of(x) = sum.high;
  carry = sum.low;
  if constexpr (kIsDual<T>) x.derivative += change.derivative;
}

}  // namespace pnsurvey
