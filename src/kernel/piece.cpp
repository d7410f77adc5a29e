#include "kernel/piece.hpp"

#include <numbers>

#include "pnsurvey/number/record.hpp"

namespace pnsurvey {
namespace {

Piece::Rule make_rule() {
  constexpr std::size_t kCount = Piece::kNodes;
  // Node j is at x = cos θ, where T_k is cos kθ.
  const auto angle = [](std::size_t j) {
    return std::numbers::pi_v<long double> * (kCount - j - 0.5L) / kCount;
  };
  const auto integral = [](long double k, long double theta) {
    const auto part = [&](long double n) {
      return n == 0 ? 0 : (std::cos(n * theta) - std::cos(n * std::numbers::pi_v<long double>)) / n;
    };
    return (part(k + 1) - part(k - 1)) / 2;
  };
  std::array<std::array<long double, kCount>, kCount + 1> integrals{};
  for (std::size_t i = 0; i <= kCount; ++i) {
    for (std::size_t k = 0; k < kCount; ++k)
      integrals[i][k] = integral(k, i < kCount ? angle(i) : 0);
  }
  Piece::Rule rule{};
  for (std::size_t j = 0; j < kCount; ++j) {
    rule.nodes[j] = static_cast<double>(std::cos(angle(j)));
    std::array<long double, kCount + 1> sums{};
    for (std::size_t k = 0; k < kCount; ++k) {
      const long double coefficient = (k == 0 ? 1 : 2) * std::cos(k * angle(j)) / kCount;
      rule.to_series[j][k] = static_cast<double>(coefficient);
      for (std::size_t i = 0; i <= kCount; ++i) sums[i] += coefficient * integrals[i][k];
    }
    std::copy_n(sums.begin(), kCount, rule.to_integrals[j].begin());
    rule.to_end[j] = static_cast<double>(sums.back());
  }
  return rule;
}

}  // namespace

void Instants::hold_only(const Instant& at) {
  count = 1;
  for (std::size_t k = 0; k < rows.size(); ++k) rows[k][0] = number_at<double>(at, k);
}

const Piece::Rule& Piece::rule() {
  static const Rule rule = make_rule();
  return rule;
}

Instant Piece::at_node(std::size_t node) const {
  Instant result;
  for (std::size_t k = 0; k < numbers(); ++k) put_number(result, k, nodes[k][node]);
  return result;
}

PNSURVEY_HOT Instant Piece::at(double x) const {
  const Row basis = chebyshev_basis(x);
  Instant result;
  for (std::size_t k = 0; k < numbers(); k += 6) {
    put_number(result, k / 6, sum_series<6>(*this, k, basis));
  }
  return result;
}

}  // namespace pnsurvey
