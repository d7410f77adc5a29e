// x86's long double, for processors that lack it.
#pragma once

#include <cstdint>

namespace pnsurvey {

/// A finite number with a 64-bit significand. Each operation rounds to nearest, with ties to even,
/// in integer arithmetic. The exponent has no bound.
class Float80 {
 public:
  Float80(std::int64_t whole = 0);
  /// significand × 2^exponent.
  static Float80 from_bits(std::uint64_t significand, int exponent);
  /// The number nearest to the shortest decimal that stands for `value`.
  static Float80 from_decimal_of(double value);

  explicit operator double() const;
  /// Exact where long double has at least 64 bits and the range.
  explicit operator long double() const;

  Float80 operator-() const { return {!negative_, significand_, exponent_, false}; }
  friend Float80 operator+(const Float80& a, const Float80& b);
  friend Float80 operator-(const Float80& a, const Float80& b) { return a + -b; }
  friend Float80 operator*(const Float80& a, const Float80& b);
  friend Float80 operator/(const Float80& a, const Float80& b);
  friend bool operator<(const Float80& a, const Float80& b);

  // As in <cmath>.
  friend Float80 abs(const Float80& x) { return x.negative_ ? -x : x; }
  friend Float80 frexp(const Float80& x, int* exponent);
  friend Float80 ldexp(const Float80& x, int exponent);
  friend long lround(const Float80& x);

 private:
  using Wide = __uint128_t;

  /// Rounds ±(significand + a fraction if `inexact`) × 2^exponent.
  Float80(bool negative, Wide significand, int exponent, bool inexact);

  bool negative_ = false;
  std::uint64_t significand_ = 0;  ///< its top bit is set, unless it is 0
  int exponent_ = 0;
};

}  // namespace pnsurvey
