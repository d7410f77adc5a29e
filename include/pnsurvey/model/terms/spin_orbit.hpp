// The spin-orbit terms.
#pragma once

#include "pnsurvey/model/terms/invariants.hpp"

namespace pnsurvey {

/// L·(2 S + 3/2 S*) / (c³ r³).
template <class P>
class SpinOrbitTerm {
 public:
  static constexpr Term kTerm = Term::kSpinOrbit;

  void set(std::size_t lane, const Binary& binary) {
    for (std::size_t body = 0; body < 2; ++body) {
      set_lane(coupling_[body], lane,
               (2 + 1.5L * binary.star_weight(body)) * binary.inverse_c_power(3));
    }
  }

  template <class T>
  PNSURVEY_FORMULA void add_to(TermSum<T>& sum, const Invariants<T>& at) const {
    const T u2 = at.u * at.u;
    const T u3 = u2 * at.u;
    const T coupled = coupling_[0] * at.ls[0] + coupling_[1] * at.ls[1];
    sum.energy += coupled * u3;
    sum.partial.u += 3 * u2 * coupled;
    sum.partial.ls[0] += coupling_[0] * u3;
    sum.partial.ls[1] += coupling_[1] * u3;
  }

 private:
  std::array<P, 2> coupling_{};
};

/// L·(g S + g* S*) / (c⁵ r³), with g and g* linear in P·P, (N·P)² and 1/r.
template <class P>
class SpinOrbitNloTerm {
 public:
  static constexpr Term kTerm = Term::kSpinOrbitNlo;

  void set(std::size_t lane, const Binary& binary) {
    const long double eta = binary.eta();
    const long double scale = binary.inverse_c_power(5);
    for (std::size_t body = 0; body < 2; ++body) {
      const long double star = binary.star_weight(body);
      set_lane(couplings_[body].p2, lane, scale * (19 * eta / 8 + star * (2 * eta - 5.0L / 8)));
      set_lane(couplings_[body].w2, lane, scale * (3 * eta / 2 + star * 3 * eta / 4));
      set_lane(couplings_[body].u, lane, -scale * (6 + 2 * eta + star * (5 + 2 * eta)));
    }
  }

  template <class T>
  PNSURVEY_FORMULA void add_to(TermSum<T>& sum, const Invariants<T>& at) const {
    const T u2 = at.u * at.u;
    const T u3 = u2 * at.u;
    PNSURVEY_UNROLL
    for (std::size_t body = 0; body < 2; ++body) {
      const Coupling& by = couplings_[body];
      const T g = by.p2 * at.p2 + by.w2 * at.w2 + by.u * at.u;
      const T ls_u3 = at.ls[body] * u3;
      sum.energy += g * ls_u3;
      sum.partial.p2 += by.p2 * ls_u3;
      sum.partial.w2 += by.w2 * ls_u3;
      sum.partial.u += by.u * ls_u3 + 3 * u2 * g * at.ls[body];
      sum.partial.ls[body] += g * u3;
    }
  }

 private:
  struct Coupling {
    P p2, w2, u;
  };
  std::array<Coupling, 2> couplings_{};
};

}  // namespace pnsurvey
