// The leading spin-spin term.
#pragma once

#include "pnsurvey/model/terms/invariants.hpp"

namespace pnsurvey {

/// (3 (S0·N)² − S0·S0) / (2 c⁴ r³).
template <class P>
class SpinSpinTerm {
 public:
  static constexpr Term kTerm = Term::kSpinSpin;

  void set(std::size_t lane, const Binary& binary) {
    set_lane(coupling_, lane, binary.inverse_c_power(4) / 2);
  }

  template <class T>
  PNSURVEY_FORMULA void add_to(TermSum<T>& sum, const Invariants<T>& at) const {
    const T u2 = at.u * at.u;
    const T coupling_u2 = coupling_ * u2;
    const T coupling_u3 = coupling_u2 * at.u;
    const T three_qs_u2 = 3 * u2 * at.qs;
    const T three_ns2 = three_qs_u2 * at.qs;
    sum.energy += coupling_u3 * (three_ns2 - at.ss);
    sum.partial.u += coupling_u2 * (5 * three_ns2 - 3 * at.ss);
    sum.partial.qs += (coupling_u3 + coupling_u3) * three_qs_u2;
    sum.partial.ss -= coupling_u3;
  }

 private:
  P coupling_{};
};

}  // namespace pnsurvey
