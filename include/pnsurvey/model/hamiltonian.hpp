// The Hamiltonian of arXiv:2408.06591 and its gradient, in Q, P, S1 and S2.
#pragma once

#include "pnsurvey/model/terms.hpp"
#include "pnsurvey/number/vec3.hpp"

namespace pnsurvey {

/// The whole of H, or H − H_N.
enum class Part { kWhole, kPerturbation };

template <class T>
PNSURVEY_INLINE T inverse_radius(const Vec3<T>& q) {
  return 1 / sqrt(dot(q, q));
}

/// P is the type of the coefficients: with a vector type, each lane is another binary.
template <class P>
class Hamiltonian {
 public:
  explicit Hamiltonian(TermSet terms, const Binary& binary = {}) : enabled_(terms) {
    for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) set(lane, binary);
  }

  void set(std::size_t lane, const Binary& binary) {
    const auto set_term = [&](auto& term) {
      if (enabled_.contains(term.kTerm)) term.set(lane, binary);
    };
    std::apply([&](auto&... term) { (set_term(term), ...); }, terms_);
    for (std::size_t body = 0; body < 2; ++body) {
      set_lane(s0_weight_[body], lane, 1 + binary.star_weight(body));
    }
  }

  /// H at z, where u is 1/r.
  template <Part Which = Part::kWhole, class T>
  PNSURVEY_INLINE T energy(const Cartesian<T>& z, const T& u) const {
    return sum_terms<Which>(geometry(z, u).invariants).energy;
  }

  /// `scale` times the gradient of H at z, where u is 1/r.
  template <Part Which = Part::kWhole, class T>
  PNSURVEY_INLINE Cartesian<T> gradient(const Cartesian<T>& z, const T& u, const P& scale) const {
    const auto [q, p, s1, s2, l, s0, qp_u2, at] = geometry(z, u);
    const Invariants<T> by = sum_terms<Which>(at).partial;
    const P twice = scale + scale;
    const T by_w2 = twice * by.w2;
    const T by_ls1 = scale * by.ls[0];
    const T by_ls2 = scale * by.ls[1];
    const T by_qs = scale * by.qs;
    const T by_ss = twice * by.ss;

    const T along_q = -(u * u) * (by_w2 * at.w2 + scale * u * by.u);
    const T along_p = twice * by.p2;
    const T mixed = by_w2 * qp_u2;
    const Vec3<T> by_l = combine(by_ls1, s1, by_ls2, s2);
    const Vec3<T> by_s0 = combine(by_qs, q, by_ss, s0);

    Cartesian<T> result;
    put_vec3(result, kPosition, add_scaled(cross(p, by_l), by_qs, s0, mixed, p, along_q, q));
    put_vec3(result, kMomentum, add_scaled(cross(by_l, q), mixed, q, along_p, p));
    put_vec3(result, kSpins, combine(by_ls1, l, s0_weight_[0], by_s0));
    put_vec3(result, kSpins + 3, combine(by_ls2, l, s0_weight_[1], by_s0));
    return result;
  }

 private:
  template <class T>
  struct Geometry {
    Vec3<T> q, p, s1, s2, l, s0;
    T qp_u2;
    Invariants<T> invariants;
  };

  template <class T>
  PNSURVEY_INLINE Geometry<T> geometry(const Cartesian<T>& z, const T& u) const {
    const Vec3<T> q = vec3_at(z, kPosition);
    const Vec3<T> p = vec3_at(z, kMomentum);
    const Vec3<T> s1 = vec3_at(z, kSpins);
    const Vec3<T> s2 = vec3_at(z, kSpins + 3);
    const Vec3<T> l = cross(q, p);
    const Vec3<T> s0 = combine(s0_weight_[0], s1, s0_weight_[1], s2);
    const T qp = dot(q, p);
    const T qp_u2 = u * u * qp;
    const Invariants<T> at{dot(p, p),  qp_u2 * qp, u, {dot(l, s1), dot(l, s2)},
                           dot(q, s0), dot(s0, s0)};
    return {q, p, s1, s2, l, s0, qp_u2, at};
  }

  template <Part Which, class T>
  PNSURVEY_INLINE TermSum<T> sum_terms(const Invariants<T>& at) const {
    TermSum<T> sum{0, {0, 0, 0, {0, 0}, 0, 0}};
    add_terms(sum, at);
    // Last, so that the small terms are summed before they are rounded to the large one.
    if constexpr (Which == Part::kWhole) {
      sum.energy += 0.5 * at.p2 - at.u;
      sum.partial.p2 += 0.5;
      sum.partial.u -= 1;
    }
    return sum;
  }

  template <class T, std::size_t K = 0>
  PNSURVEY_INLINE void add_terms(TermSum<T>& sum, const Invariants<T>& at) const {
    const auto& term = std::get<K>(terms_);
    if (enabled_.contains(term.kTerm)) term.add_to(sum, at);
    if constexpr (K + 1 < std::tuple_size_v<AllTerms<P>>) add_terms<T, K + 1>(sum, at);
  }

  AllTerms<P> terms_;
  std::array<P, 2> s0_weight_{};
  TermSet enabled_;
};

}  // namespace pnsurvey
