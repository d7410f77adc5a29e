#include "survey/formula_powers.hpp"

#include <map>
#include <optional>

#include "pnsurvey/model/terms/inverse_powers.hpp"

namespace pnsurvey {
namespace {

/// The coefficient of each power of 1/r.
using PowerSum = std::map<int, Symbol>;

std::optional<PowerSum> combine_power_sums(formula::Op op, const PowerSum& a, const PowerSum& b) {
  using formula::Op;
  PowerSum result;
  if (op == Op::kAdd || op == Op::kSubtract) {
    result = a;
    for (const auto& [power, x] : b) result[power] = result[power] + (op == Op::kAdd ? x : -x);
  } else if (op == Op::kMultiply && std::min(a.size(), b.size()) == 1) {
    for (const auto& [i, x] : a) {
      for (const auto& [j, y] : b) result[i + j] = x * y;
    }
  } else if (op == Op::kInverse && a.size() == 1) {
    result[-a.begin()->first] = inverse(a.begin()->second);
  }
  constexpr int kMostPower = 2 * kHighestInversePower;
  if (result.empty() || result.begin()->first < -kMostPower ||
      result.rbegin()->first > kMostPower) {
    return std::nullopt;
  }
  return result;
}

}  // namespace

std::vector<Symbol> coefficients_of_inverse_radius(const Symbol& energy, const Symbols& symbols) {
  formula::Graph& graph = *energy.graph;
  const auto order = std::make_unique<formula::Order>();
  order->add(graph, energy.whole());
  std::map<formula::Index, PowerSum> sums;
  for (const formula::Index n : std::span(order->nodes, order->size)) {
    if (graph.size() > formula::kMostNodes / 2) return {};  // no room for the coefficients
    const formula::Node node = graph[n];
    if (!node.varies || n == symbols.u.node) {
      sums[n][node.varies ? 1 : 0] = node.varies ? energy.number(1) : Symbol::of(graph, n);
    } else if (const auto sum = combine_power_sums(node.op, sums[node.a], sums[node.b])) {
      sums[n] = *sum;
    } else {
      return {};
    }
  }
  const PowerSum& whole = sums[energy.whole()];
  const int degree = whole.rbegin()->first;
  if (whole.begin()->first < 0 || degree < 1 || degree > static_cast<int>(kHighestInversePower)) {
    return {};
  }
  std::vector<Symbol> coefficients(static_cast<std::size_t>(degree) + 1, energy.number(0));
  for (const auto& [power, x] : whole) coefficients[static_cast<std::size_t>(power)] = x;
  return coefficients;
}

}  // namespace pnsurvey
