// The Hamiltonian of arXiv:2408.06591 and its gradient, in Q, P, S1 and S2.
#pragma once

#include "pnsurvey/model/orbit.hpp"
#include "pnsurvey/model/terms.hpp"

namespace pnsurvey {

/// The whole of H, or H − H_N.
enum class Part { kWhole, kPerturbation };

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
    return sum_terms<Which>(invariants(geometry(z), u)).energy;
  }

  /// `scale` times the gradient of H at z, where u is 1/r.
  template <Part Which = Part::kWhole, class T>
  PNSURVEY_INLINE Cartesian<T> gradient(const Cartesian<T>& z, const T& u, const P& scale) const {
    const Geometry<T> at = geometry(z);
    const T u2 = u * u;
    const Invariants<T> point = invariants(at, u);
    const Invariants<T> by = partials<Which>(point, scale);
    const T twice_by_w2_u2 = 2 * u2 * by.w2;
    const PlanarGradient<T> planar{-u2 * u * by.u - twice_by_w2_u2 * point.w2,
                                   twice_by_w2_u2 * at.products.qp, by.p2 + by.p2};
    return assemble<false>(at, by, planar, by.qs, by.qs);
  }

  /// `scale` times the gradient at z of H − H_N at the end of a Kepler arc from z.
  ///
  /// The flow keeps H_N, L and the spins. So the invariants at the end follow from those at the
  /// start with r, f and g alone, and the momentum at the end is never needed.
  template <class T, class Arc>
  PNSURVEY_INLINE Cartesian<T> pulled_back_gradient(const Cartesian<T>& z, const Arc& arc,
                                                    const P& scale) const {
    const Geometry<T> at = geometry(z);
    const auto& [qq, qp, pp] = at.products;
    const T l2 = dot(at.l, at.l);
    const T ps = dot(at.p, at.s0);
    const T& u = arc.inverse_radius();
    const T u2 = u * u;
    const T f = 1 - arc.one_minus_f();
    const T p2 = 2 * u - arc.beta();
    const Invariants<T> by = partials<Part::kPerturbation>(
        Invariants<T>{p2, p2 - l2 * u2, u, at.ls, f * at.qs + arc.g() * ps, at.ss}, scale);

    const T by_p2 = by.p2 + by.w2;
    const T by_r = u2 * (2 * (l2 * u * by.w2 - by_p2) - by.u);
    PlanarGradient<T> planar = arc.pull_back({by_r, by.qs * at.qs, by.qs * ps, -by_p2});
    // L² = q·q p·p − (q·p)².
    const T minus_twice_by_l2 = 2 * u2 * by.w2;
    planar.along_q -= minus_twice_by_l2 * pp;
    planar.mixed += minus_twice_by_l2 * qp;
    planar.along_p -= minus_twice_by_l2 * qq;
    return assemble<true, T>(at, by, planar, by.qs * f, by.qs * arc.g());
  }

 private:
  template <class T>
  struct Geometry {
    Vec3<T> q, p, s1, s2, l, s0;
    OrbitProducts<T> products;
    std::array<T, 2> ls;
    T qs, ss;
  };

  template <class T>
  PNSURVEY_INLINE Geometry<T> geometry(const Cartesian<T>& z) const {
    const auto [q, p] = orbit_of(z);
    const Vec3<T> s1 = vec3_at(z, kSpins);
    const Vec3<T> s2 = vec3_at(z, kSpins + 3);
    const OrbitProducts<T> orbit = products<T>({q, p});
    const Vec3<T> l = cross(q, p);
    const Vec3<T> s0 = combine(s0_weight_[0], s1, s0_weight_[1], s2);
    return {q, p, s1, s2, l, s0, orbit, {dot(l, s1), dot(l, s2)}, dot(q, s0), dot(s0, s0)};
  }

  template <class T>
  PNSURVEY_INLINE static Invariants<T> invariants(const Geometry<T>& at, const T& u) {
    const T w = at.products.qp * u;
    return {at.products.pp, w * w, u, at.ls, at.qs, at.ss};
  }

  template <Part Which, class T>
  PNSURVEY_INLINE Invariants<T> partials(const Invariants<T>& at, const P& scale) const {
    const Invariants<T> by = sum_terms<Which>(at).partial;
    return {scale * by.p2, scale * by.w2, scale * by.u, {scale * by.ls[0], scale * by.ls[1]},
            scale * by.qs, scale * by.ss};
  }

  /// The chain rule from the invariants to the vectors, given the derivatives by q·S0 and p·S0.
  template <bool DependsOnPs, class T>
  PNSURVEY_INLINE Cartesian<T> assemble(const Geometry<T>& at, const Invariants<T>& by,
                                        const PlanarGradient<T>& planar, const T& by_qs,
                                        const T& by_ps) const {
    const Vec3<T> by_l = combine(by.ls[0], at.s1, by.ls[1], at.s2);
    Vec3<T> by_s0 = combine(by.ss + by.ss, at.s0, by_qs, at.q);
    Vec3<T> by_p = cross(by_l, at.q);
    if constexpr (DependsOnPs) {
      by_s0 = add_scaled(by_s0, by_ps, at.p);
      by_p = add_scaled(by_p, by_ps, at.s0);
    }
    Cartesian<T> result;
    put_vec3(result, kSpins, combine(by.ls[0], at.l, s0_weight_[0], by_s0));
    put_vec3(result, kSpins + 3, combine(by.ls[1], at.l, s0_weight_[1], by_s0));
    put_vec3(result, kMomentum, add_scaled(by_p, planar.mixed, at.q, planar.along_p, at.p));
    put_vec3(result, kPosition,
             add_scaled(cross(at.p, by_l), by_qs, at.s0, planar.mixed, at.p, planar.along_q, at.q));
    return result;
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
    // The paper's terms run even when they are off, with coefficients of zero: a branch round each
    // would cost the usual case more than it saves the rare one.
    if (kPaperTerms.contains(term.kTerm) || __builtin_expect(enabled_.contains(term.kTerm), 0)) {
      term.add_to(sum, at);
    }
    if constexpr (K + 1 < std::tuple_size_v<AllTerms<P>>) add_terms<T, K + 1>(sum, at);
  }

  AllTerms<P> terms_;
  std::array<P, 2> s0_weight_{};
  TermSet enabled_;
};

}  // namespace pnsurvey
