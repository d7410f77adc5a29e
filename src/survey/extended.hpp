// x86's long double, for processors that lack it.
#pragma once

#include <cstdint>

namespace pnsurvey {

/// A finite number with a 64-bit significand. Each operation rounds to nearest, with ties to even,
/// in integer arithmetic. The exponent has no bound.
class Extended {
 public:
  Extended(std::int64_t whole = 0);
  /// significand × 2^exponent.
  static Extended from_bits(std::uint64_t significand, int exponent);
  /// The number nearest to the shortest decimal that stands for `value`.
  static Extended from_decimal_of(double value);

  explicit operator double() const;
  /// Exact where long double has at least 64 bits and the range.
  explicit operator long double() const;

  Extended operator-() const { return {!negative_, significand_, exponent_, false}; }
  friend Extended operator+(const Extended& a, const Extended& b);
  friend Extended operator-(const Extended& a, const Extended& b) { return a + -b; }
  friend Extended operator*(const Extended& a, const Extended& b);
  friend Extended operator/(const Extended& a, const Extended& b);
  friend bool operator<(const Extended& a, const Extended& b);

  // As in <cmath>.
  friend Extended abs(const Extended& x) { return x.negative_ ? -x : x; }
  friend Extended frexp(const Extended& x, int* exponent);
  friend Extended ldexp(const Extended& x, int exponent);
  friend long lround(const Extended& x);

 private:
  using Wide = __uint128_t;

  /// Rounds ±(significand + a fraction if `inexact`) × 2^exponent.
  Extended(bool negative, Wide significand, int exponent, bool inexact);

  bool negative_ = false;
  std::uint64_t significand_ = 0;  ///< its top bit is set, unless it is 0
  int exponent_ = 0;
};

}  // namespace pnsurvey
