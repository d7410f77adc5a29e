#pragma once

namespace pnsurvey {

/// a/b to at least 64 bits, for constants. On POWER a long double is a pair of doubles, and GCC
/// evaluates no operation on it that rounds. None here does, and there is room for a few more.
constexpr long double quotient(double a, double b) {
  const double high = a / b;
  const auto rest = static_cast<double>(a - static_cast<long double>(high) * b);
  return static_cast<long double>(high) + static_cast<float>(rest / b);
}

}  // namespace pnsurvey
