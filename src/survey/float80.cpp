#include "survey/float80.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <string_view>
#include <tuple>
#include <vector>

namespace pnsurvey {
namespace {

using Wide = __uint128_t;

int bit_length(Wide x) {
  const auto high = static_cast<std::uint64_t>(x >> 64);
  return high != 0 ? 128 - std::countl_zero(high)
                   : 64 - std::countl_zero(static_cast<std::uint64_t>(x));
}

/// (x + a fraction if `inexact`) / 2^bits, to nearest with ties to even. `bits` is 1 to 127.
Wide rounded_shift(Wide x, int bits, bool inexact) {
  const Wide kept = x >> bits;
  const Wide dropped = x - (kept << bits);
  const Wide half = Wide{1} << (bits - 1);
  const bool up = dropped > half || (dropped == half && (inexact || (kept & 1) != 0));
  return kept + (up ? 1 : 0);
}

struct Decimal {
  std::uint64_t digits = 0;
  int exponent = 0;
};

Decimal shortest_decimal(double magnitude) {
  std::array<char, 32> text{};
  const char* end =
      std::to_chars(text.begin(), text.end(), magnitude, std::chars_format::scientific).ptr;
  const char* mark = std::find(text.cbegin(), end, 'e');
  Decimal decimal;
  std::from_chars(mark + (mark[1] == '+' ? 2 : 1), end, decimal.exponent);
  ++decimal.exponent;
  for (const char letter : std::string_view(text.cbegin(), mark)) {
    if (letter == '.') continue;
    decimal.digits = 10 * decimal.digits + static_cast<std::uint64_t>(letter - '0');
    --decimal.exponent;
  }
  return decimal;
}

}  // namespace

Float80::Float80(bool negative, Wide significand, int exponent, bool inexact)
    : negative_(negative) {
  if (significand == 0) return;
  const int excess = bit_length(significand) - 64;
  significand = excess > 0 ? rounded_shift(significand, excess, inexact) : significand << -excess;
  const int carry = bit_length(significand) - 64;
  significand_ = static_cast<std::uint64_t>(significand >> carry);
  exponent_ = exponent + excess + carry;
}

Float80::Float80(std::int64_t whole)
    : Float80(whole < 0, static_cast<std::uint64_t>(std::abs(whole)), 0, false) {}

Float80 Float80::from_bits(std::uint64_t significand, int exponent) {
  return {false, significand, exponent, false};
}

Float80 Float80::from_decimal_of(double value) {
  if (value == 0) return {};
  const auto [digits, power] = shortest_decimal(std::abs(value));
  // digits × 5^power as a long integer, most significant word first, with room on either side.
  constexpr std::size_t kRoom = 16;  // 5^340 has 790 bits
  std::vector<std::uint64_t> words(2 * kRoom + 1);
  words[kRoom] = digits;
  bool inexact = false;
  for (int k = 0; k < power; ++k) {
    Wide carry = 0;
    for (auto word = words.rbegin(); word != words.rend(); ++word, carry >>= 64) {
      carry += Wide{*word} * 5;
      *word = static_cast<std::uint64_t>(carry);
    }
  }
  for (int k = 0; k < -power; ++k) {
    Wide rest = 0;
    for (std::uint64_t& word : words) {
      rest = rest << 64 | word;
      word = static_cast<std::uint64_t>(rest / 5);
      rest %= 5;
    }
    inexact = inexact || rest != 0;
  }
  const auto nonzero = [](std::uint64_t word) { return word != 0; };
  const auto first = std::ranges::find_if(words, nonzero);
  const auto words_to_point = static_cast<int>(words.begin() + kRoom - first);
  return {value < 0, Wide{first[0]} << 64 | first[1], power + 64 * (words_to_point - 1),
          inexact || std::any_of(first + 2, words.end(), nonzero)};
}

Float80::operator double() const {
  // A subnormal double has fewer than 53 bits.
  const int dropped = std::clamp(-1074 - exponent_, 64 - 53, 127);
  const auto kept = static_cast<std::uint64_t>(rounded_shift(significand_, dropped, false));
  const double magnitude = std::ldexp(static_cast<double>(kept), exponent_ + dropped);
  return negative_ ? -magnitude : magnitude;
}

Float80::operator long double() const {
  const long double magnitude = std::ldexp(static_cast<long double>(significand_), exponent_);
  return negative_ ? -magnitude : magnitude;
}

Float80 operator+(const Float80& a, const Float80& b) {
  if (a.significand_ == 0 && b.significand_ == 0) return a.negative_ ? b : a;
  if (a.significand_ == 0) return b;
  if (b.significand_ == 0) return a;
  if (std::tie(a.exponent_, a.significand_) < std::tie(b.exponent_, b.significand_)) return b + a;
  constexpr int kGuardBits = 63;
  const int gap = std::min(a.exponent_ - b.exponent_, 127);
  const Wide large = Wide{a.significand_} << kGuardBits;
  const Wide unshifted = Wide{b.significand_} << kGuardBits;
  const Wide small = unshifted >> gap;
  const bool inexact = small << gap != unshifted;
  const Wide sum = a.negative_ == b.negative_ ? large + small : large - small - (inexact ? 1 : 0);
  return {a.negative_ && sum != 0, sum, a.exponent_ - kGuardBits, inexact};
}

Float80 operator*(const Float80& a, const Float80& b) {
  return {a.negative_ != b.negative_, Wide{a.significand_} * b.significand_,
          a.exponent_ + b.exponent_, false};
}

Float80 operator/(const Float80& a, const Float80& b) {
  // The quotient may have just 64 bits, and rounding needs one more.
  const Wide dividend = Wide{a.significand_} << 64;
  const Wide twice_rest = 2 * (dividend % b.significand_);
  return {a.negative_ != b.negative_, 2 * (dividend / b.significand_) + twice_rest / b.significand_,
          a.exponent_ - b.exponent_ - 65, twice_rest % b.significand_ != 0};
}

bool operator<(const Float80& a, const Float80& b) {
  const Float80 difference = a - b;
  return difference.negative_ && difference.significand_ != 0;
}

Float80 frexp(const Float80& x, int* exponent) {
  *exponent = x.significand_ == 0 ? 0 : x.exponent_ + 64;
  return ldexp(x, -*exponent);
}

Float80 ldexp(const Float80& x, int exponent) {
  return {x.negative_, x.significand_, x.exponent_ + exponent, false};
}

long lround(const Float80& x) {
  if (x.significand_ == 0) return 0;
  // Halves go away from zero, as if there were a little more.
  const auto magnitude =
      static_cast<long>(rounded_shift(x.significand_, std::clamp(-x.exponent_, 1, 127), true));
  return x.negative_ ? -magnitude : magnitude;
}

}  // namespace pnsurvey
