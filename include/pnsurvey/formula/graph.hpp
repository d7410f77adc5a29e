// Records a formula as a graph of operations, and differentiates it. All of this works at compile
// time, for the built-in models, and at run time, for a user's formula.
#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <stdexcept>

namespace pnsurvey::formula {

enum class Op : std::uint8_t {
  kNumber,
  kParameter,  ///< constant along a run
  kVariable,
  kAdd,
  kSubtract,
  kMultiply,
  kInverse,
  kSqrt,
  kExp,
  kLog
};

using Index = std::uint16_t;
inline constexpr std::size_t kMostNodes = 8192;

struct Node {
  Op op = Op::kNumber;
  bool varies = false;
  Index a = 0, b = 0;        ///< earlier nodes
  double number = 0;         ///< its value, or which parameter or variable it is
  std::uint64_t digest = 0;  ///< of its whole expression
};

/// Holds each distinct operation once. Compilers evaluate the operands of an expression in any
/// order, and so number the nodes differently. Nothing that decides a rounding may go by those
/// numbers.
class Graph {
 public:
  static constexpr Index kZero = 0, kOne = 1, kMinusOne = 2;

  constexpr Graph() {
    for (const double value : {0.0, 1.0, -1.0}) leaf(Op::kNumber, value);
  }

  [[nodiscard]] constexpr std::size_t size() const { return size_; }
  [[nodiscard]] constexpr const Node& operator[](std::size_t n) const { return nodes_[n]; }

  constexpr Index leaf(Op op, double number) {
    if (number == 0) number = 0;  // not −0
    return find({op, op == Op::kVariable, 0, 0, number, std::bit_cast<std::uint64_t>(number)});
  }

  constexpr Index add(Index a, Index b) {
    if (a == kZero || b == kZero) return a == kZero ? b : a;
    if (is_whole(a) && is_whole(b)) return leaf(Op::kNumber, nodes_[a].number + nodes_[b].number);
    return apply_either_way(Op::kAdd, a, b);
  }

  constexpr Index multiply(Index a, Index b) {
    if (a == kOne || b == kOne) return a == kOne ? b : a;
    if (is_whole(a) && is_whole(b)) return leaf(Op::kNumber, nodes_[a].number * nodes_[b].number);
    return apply_either_way(Op::kMultiply, a, b);
  }

  /// The variable is 1/r, so a quotient by a power of r needs no division.
  constexpr Index inverse(Index a) {
    if (a == kOne || a == kMinusOne) return a;
    if (!is_reciprocal(a)) return apply(Op::kInverse, a);
    const Node node = nodes_[a];
    if (node.op == Op::kInverse) return node.a;
    const Index first = inverse(node.a);
    return multiply(first, node.b == node.a ? first : inverse(node.b));
  }

  constexpr Index apply(Op op, Index a, Index b = kZero) {
    return find({op, nodes_[a].varies || nodes_[b].varies, a, b, 0,
                 nodes_[a].digest + 3 * nodes_[b].digest});
  }

 private:
  constexpr Index apply_either_way(Op op, Index a, Index b) {
    return nodes_[a].digest < nodes_[b].digest ? apply(op, a, b) : apply(op, b, a);
  }

  /// Only sums and products that are exact are worked out here. The others wait for long double.
  [[nodiscard]] constexpr bool is_whole(Index n) const {
    const double x = nodes_[n].number;
    return nodes_[n].op == Op::kNumber && x > -1e7 && x < 1e7 && x == static_cast<int>(x);
  }

  [[nodiscard]] constexpr bool is_reciprocal(Index n) const {
    const Node& node = nodes_[n];
    return node.varies &&
           (node.op == Op::kInverse || (node.op == Op::kMultiply && is_reciprocal(node.a) &&
                                        (node.b == node.a || is_reciprocal(node.b))));
  }

  constexpr Index find(Node node) {
    node.digest = (node.digest + static_cast<std::uint64_t>(node.op)) * 0x9e3779b97f4a7c15U;
    node.digest ^= node.digest >> 29;
    for (std::uint64_t hash = node.digest;; ++hash) {
      Index& place = table_[hash % kPlaces];
      if (place == 0) {
        if (size_ == kMostNodes) throw std::length_error("the formula has too many operations");
        nodes_[size_++] = node;
        place = size_;
      }
      const Node& there = nodes_[place - 1];
      if (there.op == node.op && there.a == node.a && there.b == node.b &&
          there.number == node.number) {
        return place - 1;
      }
    }
  }

  static constexpr std::size_t kPlaces = kMostNodes + 17;
  // Plain arrays, because a compiler counts each call against its limit for constant expressions.
  Node nodes_[kMostNodes]{};  // NOLINT(*-avoid-c-arrays)
  Index table_[kPlaces]{};    // NOLINT(*-avoid-c-arrays): a node's index + 1
  Index size_ = 0;
};

/// The nodes that some results need, each after its operands.
struct Order {
  Index nodes[kMostNodes]{};  // NOLINT(*-avoid-c-arrays)
  bool holds[kMostNodes]{};   // NOLINT(*-avoid-c-arrays)
  std::size_t size = 0;

  constexpr void add(const Graph& graph, Index n) {
    if (holds[n]) return;
    holds[n] = true;
    add(graph, graph[n].a);
    add(graph, graph[n].b);
    nodes[size++] = n;
  }
};

/// A number type that records what is done to it. It is a constant factor times a node, so that all
/// the constants of a product are multiplied once for a run, in whatever order they were written.
struct Symbol {
  Graph* graph = nullptr;
  Index factor = Graph::kZero, node = Graph::kOne;

  static constexpr Symbol of(Graph& graph, Index n) {
    return graph[n].varies ? Symbol{&graph, Graph::kOne, n} : Symbol{&graph, n};
  }
  static constexpr Symbol leaf(Graph& graph, Op op, double number) {
    return of(graph, graph.leaf(op, number));
  }

  [[nodiscard]] constexpr Symbol number(double x) const { return leaf(*graph, Op::kNumber, x); }
  /// The node of the whole product.
  [[nodiscard]] constexpr Index whole() const { return graph->multiply(factor, node); }
  [[nodiscard]] constexpr bool is_zero() const { return factor == Graph::kZero; }
  [[nodiscard]] constexpr Symbol apply(Op op) const {
    return of(*graph, graph->apply(op, whole()));
  }

  friend constexpr Symbol operator+(const Symbol& x, const Symbol& y) {
    if (x.is_zero() || y.is_zero()) return x.is_zero() ? y : x;
    Graph& g = *x.graph;
    if (x.node == y.node) return {&g, g.add(x.factor, y.factor), x.node};
    if (x.node != Graph::kOne && y.node != Graph::kOne && x.factor == y.factor) {
      return {&g, x.factor, g.add(x.node, y.node)};
    }
    const auto is_negated = [](const Symbol& s) {
      return s.factor == Graph::kMinusOne && s.node != Graph::kOne;
    };
    if (is_negated(y)) return of(g, g.apply(Op::kSubtract, x.whole(), y.node));
    if (is_negated(x)) return y + x;
    return of(g, g.add(x.whole(), y.whole()));
  }
  friend constexpr Symbol operator*(const Symbol& x, const Symbol& y) {
    return {x.graph, x.graph->multiply(x.factor, y.factor), x.graph->multiply(x.node, y.node)};
  }
  friend constexpr Symbol inverse(const Symbol& x) {
    return {x.graph, x.graph->inverse(x.factor), x.graph->inverse(x.node)};
  }
  friend constexpr Symbol operator-(const Symbol& x) {
    return {x.graph, x.graph->multiply(x.factor, Graph::kMinusOne), x.node};
  }
  friend constexpr Symbol operator-(const Symbol& x, const Symbol& y) { return x + -y; }
  friend constexpr Symbol operator/(const Symbol& x, const Symbol& y) { return x * inverse(y); }

  friend constexpr Symbol operator+(const Symbol& x, double y) { return x + x.number(y); }
  friend constexpr Symbol operator-(const Symbol& x, double y) { return x + x.number(-y); }
  friend constexpr Symbol operator*(const Symbol& x, double y) { return x * x.number(y); }
  friend constexpr Symbol operator/(const Symbol& x, double y) { return x / x.number(y); }
  friend constexpr Symbol operator+(double x, const Symbol& y) { return y + x; }
  friend constexpr Symbol operator-(double x, const Symbol& y) { return -y + x; }
  friend constexpr Symbol operator*(double x, const Symbol& y) { return y * x; }
  friend constexpr Symbol operator/(double x, const Symbol& y) { return inverse(y) * x; }

  friend constexpr Symbol sqrt(const Symbol& x) { return x.apply(Op::kSqrt); }
  friend constexpr Symbol exp(const Symbol& x) { return x.apply(Op::kExp); }
  friend constexpr Symbol log(const Symbol& x) { return x.apply(Op::kLog); }

  /// A whole exponent takes any base, and half a whole one takes 0 too.
  friend constexpr Symbol pow(const Symbol& x, double exponent) {
    const bool is_small = exponent >= -64 && exponent <= 64;
    const int halves = is_small ? static_cast<int>(2 * exponent) : 0;
    if (!is_small || halves != 2 * exponent) return exp(exponent * log(x));
    if (halves < 0) return pow(inverse(x), -exponent);
    if (halves % 2 == 1) return pow(x, exponent - 0.5) * sqrt(x);
    if (halves == 0) return x.number(1);
    if (halves % 4 == 2) return x * pow(x, exponent - 1);
    const Symbol root = pow(x, exponent / 2);
    return root * root;
  }
};

/// The derivatives of `value` by the first N variables, from one pass back through its graph.
template <std::size_t N>
constexpr std::array<Symbol, N> gradient(const Symbol& value) {
  Graph& g = *value.graph;
  std::array<Symbol, N> by_variable{};
  by_variable.fill({&g});
  Symbol by_node[kMostNodes]{};  // NOLINT(*-avoid-c-arrays)
  by_node[value.node] = {&g, value.factor};
  Order order;
  order.add(g, value.node);
  while (order.size > 0) {
    const Index n = order.nodes[--order.size];
    const Symbol by = by_node[n];
    if (by.is_zero() || !g[n].varies) continue;
    const Node node = g[n];
    const auto pass = [&](Index to, const Symbol& slope) {
      by_node[to] = by_node[to] + by * slope;  // NOLINT(*-avoid-c-arrays)
    };
    const Symbol self = Symbol::of(g, n);
    const Symbol a = Symbol::of(g, node.a);
    if (node.op == Op::kVariable) {
      by_variable.at(static_cast<std::size_t>(node.number)) = by;
    } else if (node.op == Op::kAdd || node.op == Op::kSubtract) {
      if (g[node.a].varies) pass(node.a, {&g, Graph::kOne});
      if (g[node.b].varies)
        pass(node.b, {&g, node.op == Op::kAdd ? Graph::kOne : Graph::kMinusOne});
    } else if (node.op == Op::kMultiply && node.a == node.b) {
      pass(node.a, 2 * a);
    } else if (node.op == Op::kMultiply) {
      if (g[node.a].varies) pass(node.a, Symbol::of(g, node.b));
      if (g[node.b].varies) pass(node.b, a);
    } else if (node.op == Op::kInverse) {
      pass(node.a, -(self * self));
    } else if (node.op == Op::kSqrt) {
      pass(node.a, 0.5 * inverse(self));
    } else {
      pass(node.a, node.op == Op::kExp ? self : inverse(a));
    }
  }
  return by_variable;
}

}  // namespace pnsurvey::formula
