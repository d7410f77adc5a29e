// The spin-spin term at next-to-leading order, for black holes (Steinhoff, Hergt and Schäfer,
// arXiv:0712.1716 and arXiv:0809.2200).
#pragma once

#include "pnsurvey/model/terms/projections.hpp"

namespace pnsurvey {

/// A quadratic form in the spins over c⁶ r³. The coefficients are written for a_i = S_i M/m_i.
template <class P>
class SpinSpinNloTerm {
 public:
  static constexpr Term kTerm = Term::kSpinSpinNlo;

  void set(std::size_t lane, const Binary& binary) {
    const long double eta = binary.eta();
    const long double mixed = binary.inverse_c_power(6) / eta;
    s1s2_.set(lane, mixed, {-1.5L - eta, 3 - 0.75L * eta, 6});
    n1n2_.set(lane, mixed, {1.5L + 2.25L * eta, 7.5L * eta, -12});
    set_lane(p1p2_, lane, mixed * (3 + eta) / 2);
    for (std::size_t i = 0; i < 2; ++i) {
      const long double own = binary.mass_fraction(i);
      const long double other = binary.mass_fraction(1 - i);
      const long double square = binary.inverse_c_power(6) / (own * own);
      Body& body = bodies_[i];
      body.ss.set(lane, square, {-0.75L * own, 3 * (other - 3 * eta) / 8, 3 - own / 2});
      body.nn.set(lane, square, {3 * (7 * own + eta - 1) / 8, 3.75L * eta, 2.5L * own - 7});
      set_lane(body.pp, lane, square * other * other / 4);
      set_lane(body.np_own, lane, -square * 0.75L * (other + eta));
      set_lane(body.np_other, lane, -mixed * (1.5L + 1.5L * other + 2.25L * eta));
    }
  }

  template <class T>
  PNSURVEY_FORMULA void add_to(ProjectionSum<T>& sum, const Projections<T>& at) const {
    const T u2 = at.u * at.u;
    const T u3 = u2 * at.u;
    const T w2 = at.w * at.w;
    Projections<T>& by = sum.partial;
    T form = 0;
    T by_w2 = 0;
    // Adds a product of spins with its factor, and returns the energy's derivative by the product.
    const auto add_product = [&](const Factor& factor, const T& product) PNSURVEY_LAMBDA -> T {
      const T value = factor.p2 * at.p2 + factor.w2 * w2 + factor.u * at.u;
      const T scaled = product * u3;
      form += value * product;
      by.p2 += factor.p2 * scaled;
      by_w2 += factor.w2 * scaled;
      by.u += factor.u * scaled;
      return value * u3;
    };
    by.s1s2 += add_product(s1s2_, at.s1s2);
    const T by_n1n2 = add_product(n1n2_, at.ns[0] * at.ns[1]);
    form += p1p2_ * at.ps[0] * at.ps[1];
    for (std::size_t i = 0; i < 2; ++i) {
      const Body& body = bodies_[i];
      const std::size_t j = 1 - i;
      by.ss[i] += add_product(body.ss, at.ss[i]);
      const T by_nn = add_product(body.nn, at.ns[i] * at.ns[i]);
      const T momenta = body.np_own * at.ps[i] + body.np_other * at.ps[j];
      const T normals = body.np_own * at.ns[i] + bodies_[j].np_other * at.ns[j];
      const T pp = body.pp * at.ps[i];
      const T np = at.ns[i] * momenta;
      form += pp * at.ps[i] + at.w * np;
      by.w += u3 * np;
      by.ns[i] += by_n1n2 * at.ns[j] + (by_nn + by_nn) * at.ns[i] + u3 * at.w * momenta;
      by.ps[i] += u3 * (pp + pp + p1p2_ * at.ps[j] + at.w * normals);
    }
    sum.energy += u3 * form;
    by.w += 2 * at.w * by_w2;
    by.u += 3 * u2 * form;
  }

 private:
  /// Linear in P·P, (N·P)² and 1/r.
  struct Factor {
    P p2, w2, u;

    void set(std::size_t lane, long double scale, const std::array<long double, 3>& values) {
      set_lane(p2, lane, scale * values[0]);
      set_lane(w2, lane, scale * values[1]);
      set_lane(u, lane, scale * values[2]);
    }
  };
  /// Each is named for the projections that it multiplies: n is N·S, p is P·S, and np comes with
  /// N·P.
  struct Body {
    Factor ss, nn;
    P pp, np_own, np_other;
  };

  Factor s1s2_{}, n1n2_{};
  P p1p2_{};
  std::array<Body, 2> bodies_{};
};

}  // namespace pnsurvey
