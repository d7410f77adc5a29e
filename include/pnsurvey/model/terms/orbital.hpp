// The terms without spins, in ADM coordinates.
#pragma once

#include "pnsurvey/model/terms/invariants.hpp"
#include "pnsurvey/number/quotient.hpp"

namespace pnsurvey {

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

/// To 72 bits; see `quotient`.
inline constexpr long double kPiSquared = 0x1.3bd3cc9be45de5a4aep3L;

inline constexpr std::array<Monomial, 11> k3pnMonomials{{
    {4, 0, 0, {-5.0L / 128, 35.0L / 128, -70.0L / 128, 35.0L / 128}},
    {3, 0, 1, {-7.0L / 16, 42.0L / 16, -53.0L / 16, -5.0L / 16}},
    {2, 1, 1, {0, 0, 2.0L / 16, -3.0L / 16}},
    {1, 2, 1, {0, 0, 3.0L / 16, -3.0L / 16}},
    {0, 3, 1, {0, 0, 0, -5.0L / 16}},
    {2, 0, 2, {-27.0L / 16, 136.0L / 16, 109.0L / 16}},
    {1, 1, 2, {0, 17.0L / 16, 30.0L / 16}},
    {0, 2, 2, {0, quotient(5, 12), quotient(43, 12)}},
    {1, 0, 3, {-25.0L / 8, kPiSquared / 64 - quotient(335, 48), -23.0L / 8}},
    {0, 1, 3, {0, -85.0L / 16 - 3 * kPiSquared / 64, -7.0L / 4}},
    {0, 0, 4, {1.0L / 8, quotient(109, 12) - 21 * kPiSquared / 32}},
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
  PNSURVEY_FORMULA void add_to(TermSum<T>& sum, const Invariants<T>& at) const {
    // With a factor taken out, the energy needs no powers but those of its derivatives.
    T over_u = 0;
    T over_p2 = 0;
    for_each_index<Monomials.size()>([&](auto k) PNSURVEY_LAMBDA {
      constexpr Monomial kM = Monomials[decltype(k)::value];
      const Factors& factor = factors_[k];
      if constexpr (kM.u > 0) {
        over_u += factor.value * power<kM.p2, kM.w2, kM.u - 1>(at);
      } else {
        over_p2 += factor.value * power<kM.p2 - 1, kM.w2, 0>(at);
      }
      if constexpr (kM.p2 > 0) sum.partial.p2 += factor.by_p2 * power<kM.p2 - 1, kM.w2, kM.u>(at);
      if constexpr (kM.w2 > 0) sum.partial.w2 += factor.by_w2 * power<kM.p2, kM.w2 - 1, kM.u>(at);
      if constexpr (kM.u > 0) sum.partial.u += factor.by_u * power<kM.p2, kM.w2, kM.u - 1>(at);
    });
    sum.energy = sum.energy + over_u * at.u + over_p2 * at.p2;
  }

 private:
  struct Factors {
    P value, by_p2, by_w2, by_u;
  };

  // Always multiplied in one order, so that the compiler shares the common factors.
  template <int P2, int W2, int U, class T>
  PNSURVEY_FORMULA static T power(const Invariants<T>& at) {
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

}  // namespace pnsurvey
