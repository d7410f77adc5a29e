#include "kernel/piece.hpp"

#include <cstddef>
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

/// `Count` numbers of the series from the `First` on, few enough to be summed in registers.
template <std::size_t First, std::size_t Count>
void sum_series(const Piece& piece, const Piece::Row& basis, Instant& result) {
  std::array<double, Count> sums{};
  for (std::size_t k = Piece::kNodes; k-- > 0;) {
    for_each_index<Count>(
        [&](auto n) { sums[n] += basis[k] * number_at<double>(piece.series[k], First + n); });
  }
  for_each_index<Count>([&](auto n) { put_number(result, First + n, sums[n]); });
}

}  // namespace

const Piece::Rule& Piece::rule() {
  static const Rule rule = make_rule();
  return rule;
}

PNSURVEY_HOT Instant Piece::at(double x) const {
  Row basis{1, x};
  for_each_index<kNodes - 2>([&](auto n) {
    constexpr std::size_t kOrder = decltype(n)::value + 2;
    basis[kOrder] = 2 * basis[kOrder / 2] * basis[(kOrder + 1) / 2] - basis[kOrder % 2];
  });
  constexpr std::size_t kDeviation = offsetof(Instant, deviation) / sizeof(double);
  Instant result;
  sum_series<0, kDeviation>(*this, basis, result);
  if (has_deviation) sum_series<kDeviation, kComponentNames.size()>(*this, basis, result);
  return result;
}

}  // namespace pnsurvey
