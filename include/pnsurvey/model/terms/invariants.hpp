// The rotation invariants that the leading terms depend on. Such a term has `kTerm`,
// `set(lane, binary)` for its coefficients, and `add_to(sum, at)`, which adds its value and its
// partial derivatives. hamiltonian.hpp turns those into gradients.
#pragma once

#include "pnsurvey/model/binary.hpp"
#include "pnsurvey/number/fused.hpp"

namespace pnsurvey {

template <class T>
struct Invariants {
  T p2;                 ///< P·P
  T w2;                 ///< (N·P)²
  T u;                  ///< 1/r
  std::array<T, 2> ls;  ///< L·S1, L·S2
  T qs;                 ///< Q·S0
  T ss;                 ///< S0·S0
};

template <class T>
struct TermSum {
  T energy;
  Invariants<T> partial;  ///< of the energy by each invariant
};

}  // namespace pnsurvey
