// Evaluates a listing on any number type: by an interpreter or, if the listing is known at compile
// time, as straight code. Both do the same operations, and so give the same bits.
#pragma once

#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "pnsurvey/formula/listing.hpp"
#include "pnsurvey/number/fused.hpp"

namespace pnsurvey::formula {

template <std::uint8_t Kind, class T>
PNSURVEY_INLINE T execute(const Instruction& at, const T* registers, const Plain<T>* constants) {
  constexpr Instruction kWhat{Kind};
  constexpr Code kCode = kWhat.code();
  const auto* a = std::get<kWhat.a_is_constant()>(std::pair{registers, constants}) + at.a;
  const auto* c = std::get<kWhat.c_is_constant()>(std::pair{registers, constants}) + at.c;
  const T& b = registers[at.b];
  if constexpr (kCode == Code::kMulAdd) return mul_add(*a, b, *c);
  if constexpr (kCode == Code::kNegMulAdd) return neg_mul_add(*a, b, *c);
  if constexpr (kCode == Code::kMulSub) return mul_sub(*a, b, *c);
  if constexpr (kCode == Code::kMultiply) return multiply(*a, b);
  if constexpr (kCode == Code::kAdd) return add(*c, b);
  if constexpr (kCode == Code::kSubtract) return subtract(*c, b);
  if constexpr (kCode == Code::kInverse) return divide(Plain<T>(1), b);
  using pnsurvey::exp, pnsurvey::log, pnsurvey::sqrt;
  if constexpr (kCode == Code::kSqrt) return sqrt(b);
  if constexpr (kCode == Code::kExp) return exp(b);
  if constexpr (kCode == Code::kLog) {
    // The logarithm of vectors gives a number for any argument.
    return select(value_of(b) > 0 && is_finite(value_of(b)), log(b), T(kNotANumber<T>));
  }
}

/// Instructions of one kind in a row, whose results fill the registers in turn. A store whose place
/// had to be looked up first would hold up every later load.
template <std::uint8_t Kind, class T>
void execute_all(const Instruction* at, const Instruction* end, T* registers,
                 const Plain<T>* constants) {
  if (at == end) return;
  for (T* result = registers + at->result; at != end; ++at) {
    *result++ = execute<Kind>(*at, registers, constants);
  }
}

class Program {
 public:
  explicit Program(const Listing& listing)
      : steps_(listing.steps, listing.steps + listing.step_count),
        constants_(listing.constants, listing.constants + listing.constant_count),
        registers_(listing.registers),
        output_count_(listing.output_count) {
    std::ranges::copy(listing.outputs, outputs_.begin());
    group({listing.instructions, listing.instructions + listing.instruction_count});
    renumber();
  }

  [[nodiscard]] std::size_t constant_count() const { return constants_.size(); }

  [[nodiscard]] std::size_t output_count() const { return output_count_; }

  /// Works out the constants for these parameters.
  template <class P>
  void set(std::size_t lane, std::span<const long double> parameters, P* constants) const {
    const std::vector<long double> values = step_values(parameters);
    for (const Index step : constants_) set_lane(*constants++, lane, values[step]);
  }

  /// Of a program without variables.
  [[nodiscard]] std::vector<long double> constant_outputs(
      std::span<const long double> parameters) const {
    const std::vector<long double> values = step_values(parameters);
    std::vector<long double> results(output_count_);
    for (std::size_t k = 0; k < output_count_; ++k)
      results[k] = values[constants_[outputs_[k].place]];
    return results;
  }

  template <std::size_t Outputs, class T, std::size_t Variables>
  PNSURVEY_FORMULA std::array<T, Outputs> interpret(const std::array<T, Variables>& variables,
                                                    const Plain<T>* constants) const {
    thread_local std::vector<T> storage;
    if (storage.size() < registers_) [[unlikely]]
      grow(storage);
    T* const registers = storage.data();
    for_each_index<Variables>([&](auto k) PNSURVEY_LAMBDA { registers[k] = variables[k]; });
    execute_groups(registers, constants);
    std::array<T, Outputs> results;
    for_each_index<Outputs>([&](auto k) PNSURVEY_LAMBDA {
      const Operand& output = outputs_[k];
      results[k] = output.is_constant ? T(constants[output.place]) : registers[output.place];
    });
    return results;
  }

 private:
  template <class T>
  PNSURVEY_COLD void grow(std::vector<T>& storage) const {
    storage.resize(registers_);
  }

  [[nodiscard]] std::vector<long double> step_values(
      std::span<const long double> parameters) const {
    std::vector<long double> values(steps_.size());
    for (std::size_t n = 0; n < steps_.size(); ++n) {
      values[n] = constant(steps_[n], values[steps_[n].a], values[steps_[n].b], parameters);
    }
    return values;
  }

  template <class T>
  PNSURVEY_HOT void execute_groups(T* registers, const Plain<T>* constants) const {
    const Instruction* first = instructions_.data();
    for (const Index length : group_lengths_) {
      const std::uint8_t kind = first->kind;
      // The compiler makes one jump of these tests.
      [&]<std::size_t... Kind>(std::index_sequence<Kind...>) PNSURVEY_LAMBDA {
        (void)((plainest(Kind) == Kind && kind == Kind &&
                (execute_all<plainest(Kind)>(first, first + length, registers, constants), true)) ||
               ...);
      }
      (std::make_index_sequence<Instruction::kKinds>{});
      first += length;
    }
  }

  /// Without the marks of operands that its code lacks, so that no unused loop is compiled.
  static constexpr std::uint8_t plainest(std::size_t kind) {
    const Instruction what{static_cast<std::uint8_t>(kind)};
    const Code code = what.code();
    return Instruction::kind_of(
        code, what.a_is_constant() && code <= Code::kMultiply,
        what.c_is_constant() && code != Code::kMultiply && code <= Code::kSubtract);
  }

  static long double constant(const Node& step, long double a, long double b,
                              std::span<const long double> parameters) {
    switch (step.op) {
      case Op::kParameter:
        return parameters[static_cast<std::size_t>(step.number)];
      case Op::kAdd:
        return a + b;
      case Op::kMultiply:
        return a * b;
      case Op::kInverse:
        return 1 / a;
      case Op::kSqrt:
        return std::sqrt(a);
      case Op::kExp:
        return std::exp(a);
      case Op::kLog:
        return std::log(a);
      default:
        return step.number;
    }
  }

  /// Choosing an operation costs more than doing it. So each group takes all the instructions of
  /// one kind whose operands are known by then.
  void group(std::vector<Instruction> waiting) {
    std::vector<bool> known(registers_, true);
    for (const Instruction& next : waiting) known[next.result] = false;
    while (!waiting.empty()) {
      const std::uint8_t kind = waiting.front().kind;
      std::vector<Instruction> later;
      for (const Instruction& next : waiting) {
        const bool is_ready = next.kind == kind && known[next.b] &&
                              (next.a_is_constant() || known[next.a]) &&
                              (next.c_is_constant() || known[next.c]);
        (is_ready ? instructions_ : later).push_back(next);
        known[next.result] = is_ready;
      }
      group_lengths_.push_back(static_cast<Index>(waiting.size() - later.size()));
      waiting = std::move(later);
    }
  }

  /// Gives the results their registers in the order of the groups.
  void renumber() {
    std::vector<Index> places(registers_);
    std::iota(places.begin(), places.end(), 0);
    auto next = static_cast<Index>(registers_ - instructions_.size());
    for (Instruction& at : instructions_) {
      if (!at.a_is_constant()) at.a = places[at.a];
      at.b = places[at.b];
      if (!at.c_is_constant()) at.c = places[at.c];
      places[at.result] = next;
      at.result = next++;
    }
    for (Operand& output : std::span(outputs_).first(output_count_)) {
      if (!output.is_constant) output.place = places[output.place];
    }
  }

  std::vector<Node> steps_;
  std::vector<Index> constants_, group_lengths_;
  std::vector<Instruction> instructions_;
  std::array<Operand, Listing::kMostOutputs> outputs_{};
  std::size_t registers_, output_count_;
};

/// A program with its constants, of which each lane has its own.
template <class P>
class Routine {
 public:
  Routine() = default;
  explicit Routine(std::shared_ptr<const Program> program)
      : program_(std::move(program)), constants_(program_ ? program_->constant_count() : 0, P(0)) {}

  explicit operator bool() const { return program_ != nullptr; }
  void set(std::size_t lane, std::span<const long double> parameters) {
    program_->set(lane, parameters, constants_.data());
  }
  template <std::size_t Outputs, class T, std::size_t Variables>
  PNSURVEY_FORMULA std::array<T, Outputs> run(const std::array<T, Variables>& variables) const {
    return program_->interpret<Outputs>(variables, constants_.data());
  }
  [[nodiscard]] const P* constants() const { return constants_.data(); }

 private:
  std::shared_ptr<const Program> program_;
  std::vector<P> constants_;
};

/// Not inline, so that a program of many sources can have it compiled once.
template <class Source>
std::shared_ptr<const Program> program_of() {
  static const auto shared =
      std::make_shared<const Program>(Source::list(*std::make_unique<Graph>()));
  return shared;
}

/// The routine of a function that is known at compile time: `Source::list(graph)` is its listing.
template <class P, class Source>
class BuiltInRoutine {
 public:
  explicit BuiltInRoutine(bool is_used) : routine_(is_used ? program_of<Source>() : nullptr) {}

  explicit operator bool() const { return static_cast<bool>(routine_); }
  void set(std::size_t lane, std::span<const long double> parameters) {
    routine_.set(lane, parameters);
  }

  template <std::size_t Outputs, class T, std::size_t Variables>
  PNSURVEY_FORMULA std::array<T, Outputs> run(const std::array<T, Variables>& variables) const {
    // Straight code takes long to compile, and only the vectors of newer processors are worth it.
    if constexpr (NumberTraits<P>::kHasFma) {
      return Unrolled::template run<Outputs>(variables, routine_.constants());
    } else {
      return routine_.template run<Outputs>(variables);
    }
  }

 private:
  struct Unrolled {
    static constexpr Listing kListing = [] {
      Graph graph;
      return Source::list(graph);
    }();

    template <std::size_t Outputs, class T, std::size_t Variables>
    PNSURVEY_HOT static std::array<T, Outputs> run(const std::array<T, Variables>& variables,
                                                   const P* constants) {
      T registers[kListing.registers];  // NOLINT(*-avoid-c-arrays)
      for_each_index<Variables>([&](auto k) PNSURVEY_LAMBDA { registers[k] = variables[k]; });
      execute_range<0, kListing.instruction_count>(registers, constants);
      std::array<T, Outputs> results;
      for_each_index<Outputs>([&](auto k) PNSURVEY_LAMBDA {
        constexpr Operand kOutput = kListing.outputs[decltype(k)::value];
        results[k] = std::get<kOutput.is_constant>(std::pair{+registers, constants})[kOutput.place];
      });
      return results;
    }

    template <std::size_t First, std::size_t End, class T>
    PNSURVEY_FORMULA static void execute_range(T* registers, const P* constants) {
      if constexpr (End - First == 1) {
        constexpr Instruction kAt = kListing.instructions[First];
        registers[kAt.result] = execute<kAt.kind>(kAt, registers, constants);
      } else {
        execute_range<First, (First + End) / 2>(registers, constants);
        execute_range<(First + End) / 2, End>(registers, constants);
      }
    }
  };

  Routine<P> routine_;
};

}  // namespace pnsurvey::formula
