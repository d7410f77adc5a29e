// The separation inside a step, as the polynomial through its values at the method's nodes and its
// values and slopes at both ends. The step runs from x = −1 to x = 1.
#pragma once

#include <array>

#include "pnsurvey/integrate/gauss_tableau.hpp"
#include "pnsurvey/number/fused.hpp"

namespace pnsurvey {

template <class P>
struct StepEnd {
  P r;
  P slope;          ///< dr/dx
  P angle_squared;  ///< the step's length in radians, were the motion everywhere as it is here
};

/// The least or the greatest separation inside a step.
template <class P>
struct TurningPoint {
  Mask<P> found = Mask<P>(false);
  P x = 0, r = 0;
};

template <class P>
struct Turns {
  TurningPoint<P> low, high;
  P error = 0;  ///< about that of either r; infinite if the step is too long to tell
};

template <class P>
class RadiusProfile {
  using S = Scalar<P>;

 public:
  /// For a Gauss method with this many nodes. A lone node is too inexact to be of use.
  explicit RadiusProfile(std::size_t nodes) : count_(nodes < 2 ? 0 : nodes) {
    const GaussRule rule(count_);
    y_[0] = y_[1] = 1;
    for (std::size_t i = 0; i < count_; ++i) {
      x_[i] = static_cast<S>(2 * rule.nodes[i] - 1);
      if (2 * i < count_) y_[i + 2] = x_[i] * x_[i];
    }
    for (std::size_t k = 2; k < size(0); ++k) {
      for (std::size_t j = 0; j < k; ++j) inverse_gaps_[k][j] = 1 / (y_[k] - y_[j]);
    }
  }

  /// Looks at a step, in the given lanes.
  PNSURVEY_HOT Turns<P> turning_points(const StepEnd<P>& from, const StepEnd<P>& to,
                                       const std::array<P, kMostStages>& radii,
                                       const Mask<P>& lanes) {
    const P zero_of_slope = (from.slope + to.slope) / (from.slope - to.slope);
    Turns<P> points{{from.slope <= 0 && to.slope > 0, zero_of_slope, kInfinity<P>},
                    {from.slope >= 0 && to.slope < 0, zero_of_slope, 0}};
    auto& [low, high, error] = points;
    for (std::size_t i = 0; i < count_; ++i) {
      low.x = select(radii[i] < low.r, P(x_[i]), low.x);
      low.r = smaller(low.r, radii[i]);
      high.x = select(radii[i] > high.r, P(x_[i]), high.x);
      high.r = larger(high.r, radii[i]);
    }
    low.found = lanes && (low.found || low.r < smaller(from.r, to.r));
    high.found = lanes && (high.found || high.r > larger(from.r, to.r));

    // So few points can all fall on one phase of the orbit.
    const P angle_squared = larger(from.angle_squared, to.angle_squared);
    const Mask<P> blind = lanes && Mask<P>(count_ < 3) && angle_squared > 2.5;
    const Mask<P> either = low.found || high.found;
    if (any(either)) {
      fit(from, to, radii);
      // One search serves both kinds, unless a lane has both.
      TurningPoint<P> first{either, select(low.found, low.x, high.x)};
      P unsettled = search(first, select(low.found, P(1), P(-1)));
      const Mask<P> both = low.found && high.found;
      if (any(both)) unsettled += select(both, search(high, -1), P(0));
      low.x = first.x;
      low.r = first.r;
      high.x = select(both, high.x, first.x);
      high.r = select(both, high.r, first.r);
      error = select(either, truncation(angle_squared) + unsettled, P(0));
    }
    error = select(blind, P(kInfinity<P>), error);
    return points;
  }

  void fit(const StepEnd<P>& from, const StepEnd<P>& to, const std::array<P, kMostStages>& radii) {
    auto& [even, odd] = parts_;
    even[0] = 0.5 * (to.r + from.r);
    even[1] = 0.25 * (to.slope - from.slope);
    odd[0] = 0.5 * (to.r - from.r);
    odd[1] = 0.25 * (to.slope + from.slope) - 0.5 * odd[0];
    for (std::size_t i = 0; 2 * i < count_; ++i) {
      even[i + 2] = 0.5 * (radii[i] + radii[count_ - 1 - i]);
      if (i + 2 < size(1)) odd[i + 2] = (0.5 / x_[i]) * (radii[i] - radii[count_ - 1 - i]);
    }
    // Newton's divided differences in y = x², of which the first two are known.
    for (std::size_t j = 0; j + 1 < size(0); ++j) {
      for (std::size_t k = std::max<std::size_t>(j + 1, 2); k < size(0); ++k) {
        even[k] = (even[k] - even[j]) * inverse_gaps_[k][j];
        if (k < size(1)) odd[k] = (odd[k] - odd[j]) * inverse_gaps_[k][j];
      }
    }
  }

  /// r and its first two derivatives at x, after `fit`.
  [[nodiscard]] PNSURVEY_FORMULA std::array<P, 3> at(const P& x) const {
    const P y = x * x;
    const auto [even, even_slope, even_bend] = part_at(0, y);
    const auto [odd, odd_slope, odd_bend] = part_at(1, y);
    const P slope = even_slope + x * odd_slope;
    return {even + x * odd, odd + (x + x) * slope,
            2 * slope + 4 * x * odd_slope + 8 * y * (even_bend + x * odd_bend)};
  }

 private:
  static constexpr std::size_t kMostTerms = kMostStages / 2 + 2;

  /// Of the even (0) or the odd (1) part.
  [[nodiscard]] std::size_t size(std::size_t part) const { return (count_ + 1 - part) / 2 + 2; }

  /// The value, the slope and half the second derivative by y.
  [[nodiscard]] PNSURVEY_FORMULA std::array<P, 3> part_at(std::size_t part, const P& y) const {
    P value = parts_[part][size(part) - 1];
    P slope = 0;
    P bend = 0;
    for (std::size_t k = size(part) - 1; k-- > 0;) {
      const P gap = y - y_[k];
      bend = slope + bend * gap;
      slope = value + slope * gap;
      value = parts_[part][k] + value * gap;
    }
    return {value, slope, bend};
  }

  /// Newton's method for the least of sign × r. Returns a bound on what it left undone.
  P search(TurningPoint<P>& point, const P& sign) const {
    P gain = 0;
    for (int iteration = 0; iteration < 2; ++iteration) {
      const auto [r, slope, bend] = at(point.x);
      const P goal = select(P(sign * bend) > 0, point.x - slope / bend, point.x);
      const P x = smaller<P>(larger(goal, -1), 1);
      gain = (x - point.x) * (slope + 0.5 * bend * (x - point.x));
      point.x = x;
      point.r = r + gain;
    }
    return 0.25 * abs(gain);
  }

  /// The last two Chebyshev coefficients, times the rate at which the next would fall.
  [[nodiscard]] P truncation(const P& angle_squared) const {
    const S even_scale = S(8) / static_cast<S>(1U << (2 * size(0)));
    const S odd_scale = S(4) / static_cast<S>(1U << (2 * size(1)));
    const P last =
        even_scale * abs(parts_[0][size(0) - 1]) + odd_scale * abs(parts_[1][size(1) - 1]);
    return last * smaller<P>(0.125 * angle_squared, 1);
  }

  std::array<std::array<P, kMostTerms>, 2> parts_{};  // r = even(x²) + x odd(x²)
  std::size_t count_;
  std::array<S, kMostStages> x_{};
  std::array<S, kMostTerms> y_{};
  std::array<std::array<S, kMostTerms>, kMostTerms> inverse_gaps_{};
};

}  // namespace pnsurvey
