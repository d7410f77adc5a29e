// The coefficients of Gauss-Legendre collocation.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

namespace pnsurvey {

inline constexpr std::size_t kMostStages = 12;
static_assert(kMostStages % 2 == 0, "Collocation reads the rows of a tableau in pairs");

/// `factor` times the polynomial that is 1 at times[which] and 0 at the other times.
inline long double lagrange_basis(const std::vector<long double>& times, std::size_t which,
                                  long double time, long double factor = 1) {
  for (std::size_t k = 0; k < times.size(); ++k) {
    if (k != which) factor *= (time - times[k]) / (times.at(which) - times[k]);
  }
  return factor;
}

/// Gauss-Legendre quadrature on [0, 1].
class GaussRule {
 public:
  std::vector<long double> nodes, weights;

  explicit GaussRule(std::size_t count) : nodes(count), weights(count) {
    for (std::size_t i = 0; i < (count + 1) / 2; ++i) {
      const auto [root, slope] = legendre_root(count, i);
      nodes[i] = (1 - root) / 2;
      nodes[count - 1 - i] = (1 + root) / 2;
      weights[i] = weights[count - 1 - i] = 1 / ((1 - root * root) * slope * slope);
    }
  }

  /// The integral of such a polynomial from 0 to `end`. Exact for up to twice as many times as the
  /// rule has nodes.
  [[nodiscard]] long double integrate_basis(const std::vector<long double>& times,
                                            std::size_t which, long double end) const {
    long double sum = 0;
    for (std::size_t node = 0; node < nodes.size(); ++node) {
      sum += lagrange_basis(times, which, end * nodes[node], weights[node]);
    }
    return end * sum;
  }

 private:
  /// The i-th largest root of the Legendre polynomial, and the polynomial's slope there.
  static std::array<long double, 2> legendre_root(std::size_t degree, std::size_t i) {
    const auto n = static_cast<long double>(degree);
    long double x = std::cos(std::numbers::pi_v<long double> * (i + 0.75L) / (n + 0.5L));
    long double slope = 1;
    for (int iteration = 0; iteration < 10; ++iteration) {
      long double value = x;
      long double previous = 1;
      for (std::size_t k = 2; k <= degree; ++k) {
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

/// For stage increments L_i = h b_i f(Y_i), with Y_i = y + Σ μ_ij L_j and μ_ij = a_ij / b_j.
/// In this form symplecticity is μ_ij + μ_ji = 1, which the rounded coefficients meet exactly, so
/// their rounding causes no drift (Antoñana, Makazaga and Murua 2017).
template <class S>
struct GaussTableau {
  using Row = std::array<S, kMostStages>;
  using Matrix = std::array<Row, kMostStages>;

  std::size_t stages;
  std::size_t remembered;
  Row nodes{};    ///< c_i
  Row weights{};  ///< b_i
  Matrix mu{};
  /// These stand in for μ in the first sweep, where L_j is known only for j < i. They integrate the
  /// polynomial through the latest stages, as an Adams method does. In `continuing` the places
  /// j ≥ i still hold the stages of the step before, of which the last `remembered` are used.
  Matrix starting{}, continuing{};
  /// The L_i that `continuing` foresees if it remembers every stage, and the weight in Y_i that
  /// Adams' corrector gives to what the true L_i differs by.
  Matrix foreseen{};
  Row correcting{};

  explicit GaussTableau(std::size_t stage_count, std::size_t most_remembered = 0)
      : stages(stage_count), remembered(std::min(stages, most_remembered)) {
    const GaussRule rule(stages);
    for (std::size_t i = 0; i < stages; ++i) {
      nodes[i] = static_cast<S>(rule.nodes[i]);
      weights[i] = static_cast<S>(rule.weights[i]);
      mu[i][i] = 0.5;
      for (std::size_t j = 0; j < i; ++j) {
        mu[i][j] =
            static_cast<S>(rule.integrate_basis(rule.nodes, j, rule.nodes[i]) / rule.weights[j]);
        mu[j][i] = 1 - mu[i][j];
      }
      starting[i] = predictor(rule, i, 0);
      continuing[i] = predictor(rule, i, std::min(remembered, stages - i));
      if (remembered == stages) add_corrector(rule, i);
    }
  }

 private:
  void add_corrector(const GaussRule& rule, std::size_t i) {
    std::vector<long double> times = rule.nodes;
    for (std::size_t j = i; j < stages; ++j) times[j] -= 1;
    for (std::size_t j = 0; j < stages; ++j) {
      foreseen[i][j] = static_cast<S>(lagrange_basis(times, j, rule.nodes[i]) * rule.weights[i] /
                                      rule.weights[j]);
    }
    times.push_back(rule.nodes[i]);
    correcting[i] =
        static_cast<S>(rule.integrate_basis(times, stages, rule.nodes[i]) / rule.weights[i]);
  }

  [[nodiscard]] Row predictor(const GaussRule& rule, std::size_t i, std::size_t old_stages) const {
    std::vector<std::size_t> places;
    std::vector<long double> times;
    for (std::size_t j = 0; j < stages; ++j) {
      if (j >= i && j < stages - old_stages) continue;
      places.push_back(j);
      times.push_back(j < i ? rule.nodes[j] : rule.nodes[j] - 1);
    }
    Row row{};
    for (std::size_t k = 0; k < places.size(); ++k) {
      row[places[k]] =
          static_cast<S>(rule.integrate_basis(times, k, rule.nodes[i]) / rule.weights[places[k]]);
    }
    return row;
  }
};

}  // namespace pnsurvey
