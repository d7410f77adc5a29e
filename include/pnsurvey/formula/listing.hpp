// A graph as two straight lists: the constants, worked out once for a run, and the instructions of
// each evaluation.
#pragma once

#include <span>

#include "pnsurvey/formula/graph.hpp"

namespace pnsurvey::formula {

enum class Code : std::uint8_t {
  kMulAdd,     ///< a b + c
  kNegMulAdd,  ///< c − a b
  kMulSub,     ///< a b − c
  kMultiply,   ///< a b
  kAdd,        ///< c + b
  kSubtract,   ///< c − b
  kInverse,    ///< and the rest are functions of b
  kSqrt,
  kExp,
  kLog
};

/// Its operands are registers, or a and c may be constants.
struct Instruction {
  static constexpr std::size_t kKinds = 4 * (static_cast<std::size_t>(Code::kLog) + 1);

  std::uint8_t kind = 0;
  Index a = 0, b = 0, c = 0, result = 0;

  static constexpr std::uint8_t kind_of(Code code, bool a_is_constant, bool c_is_constant) {
    return static_cast<std::uint8_t>(4 * static_cast<int>(code) + (a_is_constant ? 2 : 0) +
                                     (c_is_constant ? 1 : 0));
  }
  [[nodiscard]] constexpr Code code() const { return static_cast<Code>(kind / 4); }
  [[nodiscard]] constexpr bool a_is_constant() const { return (kind & 2) != 0; }
  [[nodiscard]] constexpr bool c_is_constant() const { return (kind & 1) != 0; }
};

struct Operand {
  bool is_constant = false;
  Index place = 0;
};

/// The first registers hold the variables. Each instruction fills one more.
class Listing {
 public:
  static constexpr std::size_t kMostOutputs = 16;

  // NOLINTBEGIN(*-avoid-c-arrays): see Graph
  Node steps[kMostNodes]{};       ///< towards the constants
  Index constants[kMostNodes]{};  ///< the steps whose values the instructions use
  Instruction instructions[kMostNodes]{};
  Operand outputs[kMostOutputs]{};
  // NOLINTEND(*-avoid-c-arrays)
  Index step_count = 0, constant_count = 0, instruction_count = 0, registers = 0, output_count = 0;

  constexpr Listing(std::span<const Symbol> results, std::size_t variables)
      : registers(static_cast<Index>(variables)), output_count(static_cast<Index>(results.size())) {
    const Graph& graph = *results[0].graph;
    Order order;
    Use uses[kMostNodes]{};  // NOLINT(*-avoid-c-arrays)
    for (std::size_t k = results.size(); k-- > 0;) {
      order.add(graph, results[k].whole());
      uses[results[k].whole()].count += 2;
    }
    for (const Index n : std::span(order.nodes, order.size)) {
      for (const Index operand : {graph[n].a, graph[n].b}) {
        ++uses[operand].count;
        if (graph[n].op == Op::kAdd || graph[n].op == Op::kSubtract) uses[operand].sum = n;
      }
    }
    for (const Index n : std::span(order.nodes, order.size)) {
      const Node& node = graph[n];
      if (!node.varies) {
        uses[n].place = step_count;
        steps[step_count++] = {node.op, false, uses[node.a].place, uses[node.b].place, node.number};
      } else if (node.op == Op::kVariable) {
        uses[n].place = static_cast<Index>(node.number);
      } else if (!is_fused(graph, n, uses)) {
        uses[n].place = emit(graph, n, uses);
      }
    }
    for (std::size_t k = 0; k < results.size(); ++k) {
      outputs[k] = operand(graph, results[k].whole(), uses);
    }
  }

 private:
  struct Use {
    int count = 0;
    Index sum = 0;  // one that has this node as a term
    Index place = 0;
    Index constant = 0;  // its place among them + 1
  };

  /// Whether a product is left to the one sum that uses it. A sum takes its second term, if it can.
  static constexpr bool is_fused(const Graph& graph, Index n, const Use* uses) {
    if (!graph[n].varies || graph[n].op != Op::kMultiply || uses[n].count != 1 || uses[n].sum == 0)
      return false;
    const Index second = graph[uses[n].sum].b;
    return n == second || !is_fused(graph, second, uses);
  }

  constexpr Operand operand(const Graph& graph, Index n, Use* uses) {
    if (graph[n].varies) return {false, uses[n].place};
    if (uses[n].constant == 0) {
      constants[constant_count++] = uses[n].place;
      uses[n].constant = constant_count;
    }
    return {true, static_cast<Index>(uses[n].constant - 1)};
  }

  constexpr Index emit(const Graph& graph, Index n, Use* uses) {
    const Node& node = graph[n];
    const auto put = [&](Code code, Operand a, Operand b, Operand c) {
      instructions[instruction_count++] = {Instruction::kind_of(code, a.is_constant, c.is_constant),
                                           a.place, b.place, c.place, registers};
      return registers++;
    };
    const auto with_product = [&](Code code, const Node& product, Operand c) {
      const Operand a = operand(graph, product.a, uses);
      const Operand b = operand(graph, product.b, uses);
      return b.is_constant ? put(code, b, a, c) : put(code, a, b, c);
    };
    if (node.op == Op::kMultiply) return with_product(Code::kMultiply, node, {});
    if (node.op >= Op::kInverse) {
      const int function = static_cast<int>(node.op) - static_cast<int>(Op::kInverse);
      return put(static_cast<Code>(static_cast<int>(Code::kInverse) + function), {},
                 operand(graph, node.a, uses), {});
    }
    const bool adds = node.op == Op::kAdd;
    if (is_fused(graph, node.b, uses)) {
      return with_product(adds ? Code::kMulAdd : Code::kNegMulAdd, graph[node.b],
                          operand(graph, node.a, uses));
    }
    const Operand second = operand(graph, node.b, uses);
    if (is_fused(graph, node.a, uses)) {
      return with_product(adds ? Code::kMulAdd : Code::kMulSub, graph[node.a], second);
    }
    // What is subtracted is never a constant.
    const Operand first = operand(graph, node.a, uses);
    if (second.is_constant) return put(Code::kAdd, {}, first, second);
    return put(adds ? Code::kAdd : Code::kSubtract, {}, second, first);
  }
};

}  // namespace pnsurvey::formula
