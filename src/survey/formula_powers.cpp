#include "survey/formula_powers.hpp"

#include <map>
#include <optional>

#include "pnsurvey/model/terms/inverse_powers.hpp"

namespace pnsurvey {
namespace {

/// Of L², P·P, N·P and 1/r.
using Exponents = std::array<int, 4>;
/// The coefficient of each product of such powers.
using PowerSum = std::map<Exponents, Symbol>;

constexpr int kMostPower = 2 * kHighestInversePower;
/// Beyond these a formula is quicker as it was typed.
constexpr std::size_t kMostMonomials = 128;
constexpr std::size_t kMostParts = 24;

/// Products of sums are not multiplied out, since their terms might cancel.
std::optional<PowerSum> combine_power_sums(formula::Op op, const PowerSum& a, const PowerSum& b) {
  using formula::Op;
  PowerSum result;
  Exponents powers{};
  if (op == Op::kAdd || op == Op::kSubtract) {
    result = a;
    for (const auto& [power, x] : b) result[power] = result[power] + (op == Op::kAdd ? x : -x);
  } else if (op == Op::kMultiply && std::min(a.size(), b.size()) == 1) {
    for (const auto& [i, x] : a) {
      for (const auto& [j, y] : b) {
        std::ranges::transform(i, j, powers.begin(), std::plus());
        result[powers] = x * y;
      }
    }
  } else if (op == Op::kInverse && a.size() == 1) {
    std::ranges::transform(a.begin()->first, powers.begin(), std::negate());
    result[powers] = inverse(a.begin()->second);
  }
  if (result.empty() || result.size() > kMostMonomials) return std::nullopt;
  for (const auto& [exponents, x] : result) {
    if (std::ranges::any_of(exponents, [](int n) { return std::abs(n) > kMostPower; })) return {};
  }
  return result;
}

bool is_crowded(const formula::Graph& graph) { return graph.size() > formula::kMostNodes / 2; }

/// Empty if it is no such sum, or the graph has no room for the coefficients.
PowerSum as_power_sum(const Symbol& energy, const Symbols& symbols) {
  formula::Graph& graph = *energy.graph;
  const auto order = std::make_unique<formula::Order>();
  order->add(graph, energy.whole());
  const Symbol one = energy.number(1);
  std::map<formula::Index, PowerSum> sums;
  sums[symbols.l2.node][{1, 0, 0, 0}] = one;
  sums[symbols.p2.node][{0, 1, 0, 0}] = one;
  sums[symbols.w.node][{0, 0, 1, 0}] = one;
  sums[symbols.u.node][{0, 0, 0, 1}] = one;
  for (const formula::Index n : std::span(order->nodes, order->size)) {
    if (is_crowded(graph)) return {};
    const formula::Node node = graph[n];
    if (sums.contains(n)) continue;
    if (!node.varies) {
      sums[n][{}] = Symbol::of(graph, n);
    } else if (const auto sum = combine_power_sums(node.op, sums[node.a], sums[node.b])) {
      sums[n] = *sum;
    } else {
      return {};
    }
  }
  return sums[energy.whole()];
}

}  // namespace

std::vector<MomentumPowers> as_polynomial(const Symbol& energy, const Symbols& symbols) {
  PowerSum sum = as_power_sum(energy, symbols);
  // L² = r² (P·P − (N·P)²), from the highest power down.
  while (!sum.empty() && sum.rbegin()->first[0] > 0) {
    const auto [powers, x] = *sum.rbegin();
    const auto [l2, p2, w, u] = powers;
    if (l2 > 2 || is_crowded(*energy.graph)) return {};
    sum.erase(powers);
    sum[{l2 - 1, p2 + 1, w, u - 2}] = sum[{l2 - 1, p2 + 1, w, u - 2}] + x;
    sum[{l2 - 1, p2, w + 2, u - 2}] = sum[{l2 - 1, p2, w + 2, u - 2}] - x;
  }
  if (sum.empty() || sum.rbegin()->first == Exponents{}) return {};

  std::map<std::pair<int, int>, std::vector<Symbol>> rows{{{0, 0}, {energy.number(0)}}};
  for (const auto& [powers, x] : sum) {
    const auto [l2, p2, w, u] = powers;
    const auto place = static_cast<std::size_t>(u);
    if (std::ranges::min(powers) < 0 || w % 2 != 0 || place > kHighestInversePower) return {};
    std::vector<Symbol>& row = rows[{p2, w / 2}];
    row.resize(place + 1, energy.number(0));  // the powers of 1/r come in ascending order
    row[place] = x;
  }
  if (rows.size() > kMostParts) return {};
  std::vector<MomentumPowers> parts;
  for (const auto& [powers, row] : rows) {
    const auto listing = std::make_unique<formula::Listing>(row, 0);
    parts.push_back({powers.first, powers.second, std::make_shared<formula::Program>(*listing)});
  }
  return parts;
}

std::shared_ptr<const formula::Program> as_function_of_r_and_p2(const Symbol& energy) {
  const Projections<Symbol> by = as_projections(formula::gradient<kProjections>(energy));
  const auto order = std::make_unique<formula::Order>();
  order->add(*energy.graph, energy.whole());
  for (const formula::Index n : std::span(order->nodes, order->size)) {
    const formula::Node& node = (*energy.graph)[n];
    // Of the projections, P·P is the first and 1/r the third.
    if (node.op == formula::Op::kVariable && node.number != 0 && node.number != 2) return nullptr;
  }
  const auto listing = std::make_unique<formula::Listing>(std::array{energy, by.p2, by.u}, 3);
  return std::make_shared<formula::Program>(*listing);
}

}  // namespace pnsurvey
