// The coefficients of Gauss-Legendre collocation.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>

namespace pnsurvey {

inline constexpr std::size_t kMostStages = 8;

/// For stage increments L_i = h b_i f(Y_i), with Y_i = y + Σ μ_ij L_j and μ_ij = a_ij / b_j.
/// In this form symplecticity is μ_ij + μ_ji = 1, which the rounded coefficients meet exactly, so
/// their rounding causes no drift (Antoñana, Makazaga and Murua 2017).
template <class S>
struct GaussTableau {
  using Row = std::array<S, kMostStages>;

  std::size_t stages;
  Row nodes{};    ///< c_i
  Row weights{};  ///< b_i
  std::array<Row, kMostStages> mu{};
  /// The next step's L_i from this step's, by continuing the collocation polynomial.
  std::array<Row, kMostStages> continuation{};

  explicit GaussTableau(std::size_t stage_count) : stages(stage_count) {
    std::array<long double, kMostStages> c{};
    std::array<long double, kMostStages> b{};
    for (std::size_t i = 0; i < (stages + 1) / 2; ++i) {
      const auto [root, slope] = legendre_root(i);
      c[i] = (1 - root) / 2;
      c[stages - 1 - i] = (1 + root) / 2;
      b[i] = b[stages - 1 - i] = 1 / ((1 - root * root) * slope * slope);
    }
    const auto lagrange = [&](std::size_t j, long double t) {
      long double value = 1;
      for (std::size_t k = 0; k < stages; ++k) {
        if (k != j) value *= (t - c[k]) / (c[j] - c[k]);
      }
      return value;
    };
    for (std::size_t i = 0; i < stages; ++i) {
      nodes[i] = static_cast<S>(c[i]);
      weights[i] = static_cast<S>(b[i]);
      mu[i][i] = 0.5;
      for (std::size_t j = 0; j < i; ++j) {
        // The rule integrates its own basis polynomials exactly.
        long double a = 0;
        for (std::size_t k = 0; k < stages; ++k) a += c[i] * b[k] * lagrange(j, c[i] * c[k]);
        mu[i][j] = static_cast<S>(a / b[j]);
        mu[j][i] = 1 - mu[i][j];
      }
      for (std::size_t j = 0; j < stages; ++j) {
        continuation[i][j] = static_cast<S>(b[i] * lagrange(j, 1 + c[i]) / b[j]);
      }
    }
  }

 private:
  /// The i-th largest root of the Legendre polynomial, and the polynomial's slope there.
  [[nodiscard]] std::array<long double, 2> legendre_root(std::size_t i) const {
    const auto n = static_cast<long double>(stages);
    long double x = std::cos(std::numbers::pi_v<long double> * (i + 0.75L) / (n + 0.5L));
    long double slope = 1;
    for (int iteration = 0; iteration < 10; ++iteration) {
      long double value = x;
      long double previous = 1;
      for (std::size_t k = 2; k <= stages; ++k) {
        const long double next = ((2 * k - 1) * x * value - (k - 1) * previous) / k;
        previous = value;
        value = next;
      }
      slope = n * (previous - x * value) / (1 - x * x);
      x -= value / slope;
    }
    return {x, slope};
  }
};

}  // namespace pnsurvey
