// Stumpff's functions in the form G_n(β, x) = xⁿ c_n(β x²), for n = 0 to 5.
#pragma once

#include <array>

#include "pnsurvey/number/fused.hpp"
#include "pnsurvey/number/quotient.hpp"

namespace pnsurvey {

template <class T>
using GFunctions = std::array<T, 6>;

namespace stumpff_detail {

/// The series are summed for |β x²| up to this.
inline constexpr double kSeriesRange = 2;

/// Up to this, as in a step of half a radian, their last terms are left out.
inline constexpr double kShortRange = 0.05;

template <class S>
consteval std::size_t series_length(double range = kSeriesRange) {
  std::size_t length = 0;
  for (double term = 1; term > static_cast<double>(kEpsilon<S>) / 8; ++length) {
    term *= range / static_cast<double>((2 * length + 5) * (2 * length + 6));
  }
  return length;
}

/// (−1)ᵏ / (N + 2k)!
template <class S, int N>
inline constexpr auto kSeries = [] {
  std::array<S, series_length<S>()> series{};
  double factorial = 1;  // exact in all terms that are large enough for that to matter
  for (int k = 2; k <= N; ++k) factorial *= k;
  int n = N;
  for (S& coefficient : series) {
    coefficient = static_cast<S>(quotient(1, factorial));
    factorial *= -(n + 1) * (n + 2);
    n += 2;
  }
  return series;
}();

/// c₄(z) and c₅(z), each as even and odd halves that run side by side.
template <class T>
class SeriesSums {
 public:
  PNSURVEY_FORMULA explicit SeriesSums(const T& z) : z_(z), z2_(z * z) {
    constexpr std::size_t kAll = series_length<Scalar<T>>();
    constexpr std::size_t kFew = series_length<Scalar<T>>(kShortRange);
    const Mask<T> is_long = abs(value_of(z)) > kShortRange;
    if (any(is_long)) {
      start<kAll>();
      add_terms<kAll - 2, kFew - 2>();
      if (!all(is_long)) {
        const std::array<T, 4> whole = halves_;
        start<kFew>();
        for_each_index<4>(
            [&](auto k) PNSURVEY_LAMBDA { halves_[k] = select(is_long, whole[k], halves_[k]); });
      }
    } else {
      start<kFew>();
    }
    add_terms<kFew - 2, 0>();
  }

  template <int N>
  [[nodiscard]] PNSURVEY_FORMULA T c() const {
    return halves_[2 * (N - 4)] + halves_[2 * (N - 4) + 1] * z_;
  }

 private:
  /// With the last two of so many terms.
  template <std::size_t Count>
  PNSURVEY_FORMULA void start() {
    for_each_index<2>([&](auto back) PNSURVEY_LAMBDA {
      constexpr std::size_t kTerm = Count - 1 - decltype(back)::value;
      halves_[kTerm % 2] = kSeries<Scalar<T>, 4>[kTerm];
      halves_[2 + kTerm % 2] = kSeries<Scalar<T>, 5>[kTerm];
    });
  }
  /// Those below `From`, down to `To`.
  template <std::size_t From, std::size_t To>
  PNSURVEY_FORMULA void add_terms() {
    for_each_index<From - To>([&](auto back) PNSURVEY_LAMBDA {
      constexpr std::size_t kTerm = From - 1 - decltype(back)::value;
      halves_[kTerm % 2] = halves_[kTerm % 2] * z2_ + kSeries<Scalar<T>, 4>[kTerm];
      halves_[2 + kTerm % 2] = halves_[2 + kTerm % 2] * z2_ + kSeries<Scalar<T>, 5>[kTerm];
    });
  }

  T z_, z2_;
  std::array<T, 4> halves_;
};

template <class T>
PNSURVEY_FORMULA GFunctions<T> by_series(const T& beta, const T& x) {
  const T x2 = x * x;
  const T x4 = x2 * x2;
  const SeriesSums<T> sums(beta * x2);
  const T g5 = x4 * x * sums.template c<5>();
  const T g4 = x4 * sums.template c<4>();
  const T g3 = x2 * x * (Scalar<T>(1) / 6) - beta * g5;
  const T g2 = 0.5 * x2 - beta * g4;
  return {1 - beta * g2, x - beta * g3, g2, g3, g4, g5};
}

template <class T>
PNSURVEY_FORMULA Mask<T> beyond_series(const T& beta, const T& x) {
  return abs(value_of(beta)) * (value_of(x) * value_of(x)) > kSeriesRange;
}

/// Halves x, in each lane as often as that lane needs, then doubles the functions back.
template <class T>
PNSURVEY_HOT GFunctions<T> by_doubling(T beta, T x) {
  constexpr int kMostHalvings = 60;
  Plain<T> halvings = 0;
  int rounds = 0;
  for (auto far = beyond_series(beta, x); any(far); far = beyond_series(beta, x)) {
    x = select(far, T(0.5 * x), x);
    halvings = select(far, halvings + 1, halvings);
    if (++rounds == kMostHalvings) x = select(beyond_series(beta, x), T(kNotANumber<T>), x);
  }
  GFunctions<T> g = by_series(beta, x);
  for (; rounds > 0; --rounds) {
    const Mask<T> halved = halvings >= rounds;
    const T g1_squared = g[1] * g[1];
    const GFunctions<T> doubled{g[0] * g[0] - beta * g1_squared,
                                2 * g[0] * g[1],
                                2 * g1_squared,
                                2 * (g[3] + g[1] * g[2]),
                                2 * g[3] * (x + g[1]),
                                2 * (g[5] + x * g[4] + g[3] * g[2])};
    PNSURVEY_UNROLL
    for (std::size_t n = 0; n < g.size(); ++n) g[n] = select(halved, doubled[n], g[n]);
    x = select(halved, x + x, x);
  }
  return g;
}

}  // namespace stumpff_detail

template <class T>
PNSURVEY_FORMULA GFunctions<T> g_functions(const T& beta, const T& x) {
  if (any(stumpff_detail::beyond_series(beta, x))) [[unlikely]] {
    return stumpff_detail::by_doubling(beta, x);
  }
  return stumpff_detail::by_series(beta, x);
}

}  // namespace pnsurvey
