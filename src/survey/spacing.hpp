// The points inside a range. A results file knows its survey by the bits of each axis, so these
// must be the same on every processor and in every release.
#pragma once

#include <cmath>
#include <limits>
#include <optional>
#include <type_traits>

#include "survey/float80.hpp"

namespace pnsurvey {

/// Real has a significand of exactly 64 bits.
template <class Real>
class Spacing {
 public:
  Spacing(double from, double to, std::uint64_t count, bool logarithmic)
      : from_(as_typed(from)), to_(as_typed(to)), intervals_(static_cast<std::int64_t>(count) - 1) {
    if (logarithmic) octaves_ = repeatable_log2(to_ / from_);
  }

  [[nodiscard]] double operator[](std::uint64_t index) const {
    using std::abs;
    const Real done = static_cast<std::int64_t>(index);
    if (octaves_)
      return static_cast<double>(from_ * repeatable_exp2(*octaves_ * done / intervals_));
    const Real from_part = from_ * (intervals_ - done);
    const Real sum = from_part + to_ * done;
    // Where the range crosses zero, rounding must not leave 1e-20 in its place.
    return abs(sum) < negligible_ * abs(from_part) ? 0 : static_cast<double>(sum / intervals_);
  }

 private:
  static constexpr int kSeriesTerms = 22;

  /// The decimal that the user typed, to more digits. From 0.16 to 0.2 the points are then the
  /// doubles nearest 0.17, 0.18 and 0.19, and can be selected by those names.
  static Real as_typed(double value) { return static_cast<Real>(Float80::from_decimal_of(value)); }

  // The library's log and exp use instructions whose last bit depends on the processor's make;
  // these use arithmetic alone.

  [[nodiscard]] Real repeatable_log2(const Real& x) const {
    using std::frexp;
    int exponent = 0;
    const Real fraction = 2 * frexp(x, &exponent);  // from 1 to 2
    const Real z = (fraction - 1) / (fraction + 1);
    Real series = 0;  // of artanh(z) / z
    for (int n = kSeriesTerms; n >= 0; --n) series = series * z * z + Real(1) / (2 * n + 1);
    return (exponent - 1) + 2 * z * series / ln2_;
  }

  [[nodiscard]] Real repeatable_exp2(const Real& x) const {
    using std::ldexp;
    using std::lround;
    const auto whole = static_cast<int>(lround(x));
    const Real rest = (x - whole) * ln2_;
    Real series = 1;
    for (int n = kSeriesTerms; n > 0; --n) series = 1 + series * (rest / n);
    return ldexp(series, whole);
  }

  Real ln2_ = static_cast<Real>(Float80::from_bits(0xB17217F7D1CF79AC, -64));
  Real negligible_ = as_typed(1e-18);
  Real from_, to_, intervals_;
  std::optional<Real> octaves_;  ///< from end to end of a logarithmic range
};

/// In the processor's own arithmetic where that is x86's, since it is quicker.
using AxisSpacing = Spacing<
    std::conditional_t<std::numeric_limits<long double>::digits == 64, long double, Float80>>;

}  // namespace pnsurvey
