// What a Hamiltonian may be written in, for its derivatives to follow mechanically.
#pragma once

#include <numbers>

#include "pnsurvey/formula/program.hpp"
#include "pnsurvey/model/terms/projections.hpp"

namespace pnsurvey {

using formula::Symbol;

inline constexpr std::size_t kProjections = 13;

template <class T>
PNSURVEY_FORMULA constexpr std::array<T, kProjections> as_list(const Projections<T>& at) {
  return {at.p2,    at.w,     at.u,     at.ns[0], at.ns[1], at.ps[0], at.ps[1],
          at.ls[0], at.ls[1], at.ss[0], at.ss[1], at.s1s2,  at.l2};
}

template <class T, std::size_t N>
PNSURVEY_FORMULA constexpr Projections<T> as_projections(const std::array<T, N>& x) {
  return {x[0], x[1], x[2], {x[3], x[4]}, {x[5], x[6]}, {x[7], x[8]}, {x[9], x[10]}, x[11], x[12]};
}

/// The projections, and the constants of a binary.
struct Symbols : Projections<Symbol> {
  Symbol x1, x2;  ///< m₁/M and m₂/M
  Symbol c, pi;

  constexpr explicit Symbols(formula::Graph& graph)
      : Projections<Symbol>(variables(graph)),
        x1(constant(0)),
        x2(constant(1)),
        c(constant(2)),
        pi(constant(3)) {}

  [[nodiscard]] constexpr Symbol eta() const { return x1 * x2; }
  /// One of Binary::parameters.
  [[nodiscard]] constexpr Symbol parameter(std::size_t k) const { return constant(kOwn + k); }

  /// The values of those constants.
  static auto values(const Binary& binary) {
    std::array<long double, kOwn + kMostParameters> all{binary.mass_fraction(0),
                                                        binary.mass_fraction(1), binary.c,
                                                        std::numbers::pi_v<long double>};
    std::ranges::copy(binary.parameters, &all[kOwn]);
    return all;
  }

 private:
  static constexpr std::size_t kOwn = 4;

  [[nodiscard]] constexpr Symbol constant(std::size_t k) const {
    return Symbol::leaf(*u.graph, formula::Op::kParameter, static_cast<double>(k));
  }
  static constexpr Projections<Symbol> variables(formula::Graph& graph) {
    std::array<Symbol, kProjections> list{};
    for (std::size_t k = 0; k < kProjections; ++k) {
      list[k] = Symbol::leaf(graph, formula::Op::kVariable, static_cast<double>(k));
    }
    return as_projections(list);
  }
};

/// Its outputs are the derivatives by each projection, and then the energy.
constexpr formula::Listing list_with_gradient(const Symbol& energy) {
  std::array<Symbol, kProjections + 1> outputs{};
  std::ranges::copy(formula::gradient<kProjections>(energy), outputs.begin());
  outputs.back() = energy;
  return {outputs, kProjections};
}

/// Runs such a listing.
template <class Routine, class T>
PNSURVEY_FORMULA ProjectionSum<T> sum_of(const Routine& routine, const Projections<T>& at) {
  const auto outputs = routine.template run<kProjections + 1>(as_list(at));
  return {outputs.back(), as_projections(outputs)};
}

}  // namespace pnsurvey
