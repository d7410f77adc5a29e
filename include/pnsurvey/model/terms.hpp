// The post-Newtonian terms, as functions of the rotation invariants of the state.
// A term has `kTerm`, `set(lane, binary)` for its coefficients, and `add_to(sum, at)`, which adds
// its value and its partial derivatives. hamiltonian.hpp turns those into gradients.
#pragma once

#include <numbers>
#include <tuple>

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

/// (P·P)^p2 (N·P)^(2 w2) / r^u, times a cubic in η given from its constant term up.
struct Monomial {
  int p2, w2, u;
  std::array<long double, 4> in_eta;
};

inline constexpr std::array<Monomial, 4> k1pnMonomials{{
    {2, 0, 0, {-1.0L / 8, 3.0L / 8}},
    {1, 0, 1, {-3.0L / 2, -1.0L / 2}},
    {0, 1, 1, {0, -1.0L / 2}},
    {0, 0, 2, {1.0L / 2}},
}};

inline constexpr std::array<Monomial, 7> k2pnMonomials{{
    {3, 0, 0, {1.0L / 16, -5.0L / 16, 5.0L / 16}},
    {2, 0, 1, {5.0L / 8, -20.0L / 8, -3.0L / 8}},
    {1, 1, 1, {0, 0, -2.0L / 8}},
    {0, 2, 1, {0, 0, -3.0L / 8}},
    {1, 0, 2, {5.0L / 2, 8.0L / 2}},
    {0, 1, 2, {0, 3.0L / 2}},
    {0, 0, 3, {-1.0L / 4, -3.0L / 4}},
}};

inline constexpr long double kPiSquared =
    std::numbers::pi_v<long double> * std::numbers::pi_v<long double>;

inline constexpr std::array<Monomial, 11> k3pnMonomials{{
    {4, 0, 0, {-5.0L / 128, 35.0L / 128, -70.0L / 128, 35.0L / 128}},
    {3, 0, 1, {-7.0L / 16, 42.0L / 16, -53.0L / 16, -5.0L / 16}},
    {2, 1, 1, {0, 0, 2.0L / 16, -3.0L / 16}},
    {1, 2, 1, {0, 0, 3.0L / 16, -3.0L / 16}},
    {0, 3, 1, {0, 0, 0, -5.0L / 16}},
    {2, 0, 2, {-27.0L / 16, 136.0L / 16, 109.0L / 16}},
    {1, 1, 2, {0, 17.0L / 16, 30.0L / 16}},
    {0, 2, 2, {0, 5.0L / 12, 43.0L / 12}},
    {1, 0, 3, {-25.0L / 8, kPiSquared / 64 - 335.0L / 48, -23.0L / 8}},
    {0, 1, 3, {0, -85.0L / 16 - 3 * kPiSquared / 64, -7.0L / 4}},
    {0, 0, 4, {1.0L / 8, 109.0L / 12 - 21 * kPiSquared / 32}},
}};

/// A term without spins: a table of monomials over c^PowerOfC.
template <class P, Term Which, int PowerOfC, const auto& Monomials>
class OrbitalTerm {
 public:
  static constexpr Term kTerm = Which;

  void set(std::size_t lane, const Binary& binary) {
    const long double eta = binary.eta();
    const long double scale = binary.inverse_c_power(PowerOfC);
    for (std::size_t k = 0; k < Monomials.size(); ++k) {
      const auto& [p2, w2, u, a] = Monomials[k];
      const long double value = scale * (a[0] + eta * (a[1] + eta * (a[2] + eta * a[3])));
      set_lane(factors_[k].value, lane, value);
      set_lane(factors_[k].by_p2, lane, p2 * value);
      set_lane(factors_[k].by_w2, lane, w2 * value);
      set_lane(factors_[k].by_u, lane, u * value);
    }
  }

  template <class T>
  PNSURVEY_INLINE void add_to(TermSum<T>& sum, const Invariants<T>& at) const {
    for_each_index<Monomials.size()>([&](auto k) PNSURVEY_LAMBDA {
      constexpr Monomial kM = Monomials[decltype(k)::value];
      const Factors& factor = factors_[k];
      sum.energy += factor.value * power<kM.p2, kM.w2, kM.u>(at);
      if constexpr (kM.p2 > 0) sum.partial.p2 += factor.by_p2 * power<kM.p2 - 1, kM.w2, kM.u>(at);
      if constexpr (kM.w2 > 0) sum.partial.w2 += factor.by_w2 * power<kM.p2, kM.w2 - 1, kM.u>(at);
      if constexpr (kM.u > 0) sum.partial.u += factor.by_u * power<kM.p2, kM.w2, kM.u - 1>(at);
    });
  }

 private:
  struct Factors {
    P value, by_p2, by_w2, by_u;
  };

  // Always multiplied in one order, so that the compiler shares the common factors.
  template <int P2, int W2, int U, class T>
  PNSURVEY_INLINE static T power(const Invariants<T>& at) {
    if constexpr (P2 + W2 + U == 1) {
      return P2 == 1 ? at.p2 : W2 == 1 ? at.w2 : at.u;
    } else if constexpr (U > 0) {
      return power<P2, W2, U - 1>(at) * at.u;
    } else if constexpr (W2 > 0) {
      return power<P2, W2 - 1, U>(at) * at.w2;
    } else {
      return power<P2 - 1, W2, U>(at) * at.p2;
    }
  }

  std::array<Factors, Monomials.size()> factors_{};
};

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
  PNSURVEY_INLINE void add_to(TermSum<T>& sum, const Invariants<T>& at) const {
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
  PNSURVEY_INLINE void add_to(TermSum<T>& sum, const Invariants<T>& at) const {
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

/// (3 (S0·N)² − S0·S0) / (2 c⁴ r³).
template <class P>
class SpinSpinTerm {
 public:
  static constexpr Term kTerm = Term::kSpinSpin;

  void set(std::size_t lane, const Binary& binary) {
    set_lane(coupling_, lane, binary.inverse_c_power(4) / 2);
  }

  template <class T>
  PNSURVEY_INLINE void add_to(TermSum<T>& sum, const Invariants<T>& at) const {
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

template <class P>
using AllTerms = std::tuple<OrbitalTerm<P, Term::k1pn, 2, k1pnMonomials>,
                            OrbitalTerm<P, Term::k2pn, 4, k2pnMonomials>,
                            OrbitalTerm<P, Term::k3pn, 6, k3pnMonomials>, SpinOrbitTerm<P>,
                            SpinOrbitNloTerm<P>, SpinSpinTerm<P>>;

}  // namespace pnsurvey
