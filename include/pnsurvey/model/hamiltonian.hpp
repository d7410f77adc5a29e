// A model's Hamiltonian and its gradient, in Q, P, S1 and S2.
#pragma once

#include "pnsurvey/model/general_part.hpp"
#include "pnsurvey/model/terms/inverse_powers.hpp"

namespace pnsurvey {

/// P is the type of the coefficients: with a vector type, each lane is another binary.
template <class P>
class Hamiltonian {
 public:
  explicit Hamiltonian(const Model& model, const Binary& binary = {})
      : terms_(model.terms), powers_(model), general_(model, !powers_) {
    for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) set(lane, binary);
  }

  void set(std::size_t lane, const Binary& binary) {
    terms_.set(lane, binary);
    powers_.set(lane, binary);
    general_.set(lane, binary);
    for (std::size_t body = 0; body < 2; ++body) {
      set_lane(s0_weight_[body], lane, 1 + binary.star_weight(body));
    }
  }

  /// H at z, where u is 1/r.
  template <Part Which = Part::kWhole, class T>
  PNSURVEY_FORMULA T energy(const Cartesian<T>& z, const T& u) const {
    return energy_and_radial_rate<Which>(z, u)[0];
  }

  /// H and dr/dt under it.
  template <Part Which = Part::kWhole, class T>
  PNSURVEY_FORMULA std::array<T, 2> energy_and_radial_rate(const Cartesian<T>& z,
                                                           const T& u) const {
    const Geometry<T> at = geometry(z);
    const TermSum<T> sum = sum_terms<Which>(invariants(at, u));
    std::array<T, 2> result{sum.energy, 2 * u * at.products.qp * (sum.partial.p2 + sum.partial.w2)};
    if (general_.any()) {
      const Slope<T> more = general_.slope_of_copy(z, u);
      result[0] += more.energy;
      result[1] += u * dot(at.q, vec3_at(more.gradient, kMomentum));
    }
    return result;
  }

  /// H and its gradient, for use outside the methods' loops.
  template <Part Which = Part::kWhole, class T>
  PNSURVEY_FORMULA Slope<T> slope(const Cartesian<T>& z, const T& u) const {
    const Geometry<T> at = geometry(z);
    const Invariants<T> point = invariants(at, u);
    const TermSum<T> sum = sum_terms<Which>(point);
    const Invariants<T>& by = sum.partial;
    Slope<T> result{sum.energy, assemble<false>(at, by, planar_part(at, point, by), by.qs, by.qs)};
    if (general_.any()) {
      const Slope<T> more = general_.slope_of_copy(z, u);
      result.energy += more.energy;
      for (std::size_t k = 0; k < z.size(); ++k) result.gradient[k] += more.gradient[k];
    }
    return result;
  }

  /// `scale` times the gradient of H at z, where u is 1/r.
  template <Part Which = Part::kWhole, class T>
  PNSURVEY_FORMULA Cartesian<T> gradient(const Cartesian<T>& z, const T& u, const P& scale) const {
    return transformed_gradient<Which>(z, u, scale, NoPull{});
  }

  /// The gradient of g(r) (H − E), given g as `scale` and a RadialPull.
  template <Part Which = Part::kWhole, class T, class Scale, class Pull>
  PNSURVEY_FORMULA Cartesian<T> transformed_gradient(const Cartesian<T>& z, const T& u,
                                                     const Scale& scale, const Pull& pull) const {
    RadialPull<T> radial{0, 0};
    if constexpr (!std::is_same_v<Pull, NoPull>) radial = {pull.rate, pull.energy};
    if (general_.is_all()) return general_.template gradient<T>(Which, z, u, scale, radial);
    const Geometry<T> at = geometry(z);
    const Invariants<T> point = invariants(at, u);
    const TermSum<T> sum = sum_terms<Which>(point);
    const Invariants<T> by = scaled(sum.partial, scale);
    PlanarGradient<T> planar = planar_part(at, point, by);
    if constexpr (!std::is_same_v<Pull, NoPull>) {
      planar.along_q += pull.rate * (sum.energy - pull.energy);
    }
    const Cartesian<T> result = assemble<false>(at, by, planar, by.qs, by.qs);
    if (general_.any()) return general_.template added_to<T>(result, z, u, scale, radial.rate);
    return result;
  }

  /// `scale` times the gradient at z of H − H_N at the end of a Kepler arc from z.
  ///
  /// The flow keeps H_N, L and the spins. So the invariants at the end follow from those at the
  /// start with r, f and g alone, and the momentum at the end is never needed.
  template <class T, class Arc>
  PNSURVEY_FORMULA Cartesian<T> pulled_back_gradient(const Cartesian<T>& z, const Arc& arc,
                                                     const P& scale) const {
    if (general_.is_all()) return general_.pulled_back(z, arc, scale);
    const Geometry<T> at = geometry(z);
    const T& u = arc.inverse_radius();
    const ArcEnd<T> end = arc_end<T>(at, u, 1 - arc.one_minus_f(), arc.g(), 2 * u - arc.beta());
    const Invariants<T> by = scaled(end.sum.partial, scale);
    const T by_p2 = by.p2 + by.w2;
    const T by_r = u * u * (2 * (end.l2 * u * by.w2 - by_p2) - by.u);
    const Cartesian<T> result = assemble_at_start(
        at, end, by, arc.pull_back({by_r, by.qs * at.qs, by.qs * end.ps, -by_p2}));
    if (general_.any()) return sum_of_both(result, general_.pulled_back(z, arc, scale));
    return result;
  }

  /// Likewise for r (H − H_N) at the end of an arc in regularised time, with its derivative by β.
  template <class T, class Arc>
  PNSURVEY_FORMULA RegularisedGradient<T> regularised_gradient(const Cartesian<T>& z,
                                                               const Arc& arc,
                                                               const P& scale) const {
    if (general_.is_all()) return general_.regularised(z, arc, scale);
    const Geometry<T> at = geometry(z);
    const T& u = arc.inverse_radius();
    const ArcEnd<T> end = arc_end<T>(at, u, arc.f(), arc.g(), arc.end_p2());
    const Invariants<T> by = scaled(end.sum.partial, T(scale * arc.radius()));
    const T by_p2 = by.p2 + by.w2;
    const T by_r =
        scale * end.sum.energy + u * u * (2 * (end.l2 * u * by.w2 - arc.mu() * by_p2) - by.u);
    const auto [planar, by_beta] =
        arc.pull_back({by_r, by.qs * at.qs, by.qs * end.ps, (u + u) * by_p2, -by_p2});
    const RegularisedGradient<T> result{assemble_at_start(at, end, by, planar), by_beta};
    if (general_.any()) {
      const RegularisedGradient<T> more = general_.regularised(z, arc, scale);
      return {sum_of_both(result.by_state, more.by_state), result.by_beta + more.by_beta};
    }
    return result;
  }

 private:
  struct NoPull {};

  template <class T>
  PNSURVEY_FORMULA static Cartesian<T> sum_of_both(Cartesian<T> a, const Cartesian<T>& b) {
    for_each_index<std::tuple_size_v<Cartesian<T>>>([&](auto k) PNSURVEY_LAMBDA { a[k] += b[k]; });
    return a;
  }

  template <class T>
  struct Geometry {
    Vec3<T> q, p, s1, s2, l, s0;
    OrbitProducts<T> products;
    std::array<T, 2> ls;
    T qs, ss;
  };

  template <class T>
  PNSURVEY_FORMULA Geometry<T> geometry(const Cartesian<T>& z) const {
    const auto [q, p] = orbit_of(z);
    const Vec3<T> s1 = vec3_at(z, kSpins);
    const Vec3<T> s2 = vec3_at(z, kSpins + 3);
    const OrbitProducts<T> orbit = products<T>({q, p});
    const Vec3<T> l = cross(q, p);
    const Vec3<T> s0 = combine(s0_weight_[0], s1, s0_weight_[1], s2);
    return {q, p, s1, s2, l, s0, orbit, {dot(l, s1), dot(l, s2)}, dot(q, s0), dot(s0, s0)};
  }

  template <class T>
  PNSURVEY_FORMULA static Invariants<T> invariants(const Geometry<T>& at, const T& u) {
    const T w = at.products.qp * u;
    return {at.products.pp, w * w, u, at.ls, at.qs, at.ss};
  }

  template <class T, class Scale>
  PNSURVEY_FORMULA static Invariants<T> scaled(const Invariants<T>& by, const Scale& scale) {
    return {scale * by.p2, scale * by.w2, scale * by.u, {scale * by.ls[0], scale * by.ls[1]},
            scale * by.qs, scale * by.ss};
  }

  template <class T>
  PNSURVEY_FORMULA static PlanarGradient<T> planar_part(const Geometry<T>& at,
                                                        const Invariants<T>& point,
                                                        const Invariants<T>& by) {
    const T u2 = point.u * point.u;
    const T twice_by_w2_u2 = 2 * u2 * by.w2;
    return {-u2 * point.u * by.u - twice_by_w2_u2 * point.w2, twice_by_w2_u2 * at.products.qp,
            by.p2 + by.p2};
  }

  /// H − H_N at the end of an arc, and what its gradient at the start needs.
  template <class T>
  struct ArcEnd {
    T u, f, g, l2, ps;
    TermSum<T> sum;
  };

  template <class T>
  PNSURVEY_FORMULA ArcEnd<T> arc_end(const Geometry<T>& at, const T& u, const T& f, const T& g,
                                     const T& p2) const {
    const T l2 = dot(at.l, at.l);
    const T ps = dot(at.p, at.s0);
    const Invariants<T> end{p2, p2 - l2 * (u * u), u, at.ls, f * at.qs + g * ps, at.ss};
    return {u, f, g, l2, ps, sum_terms<Part::kPerturbation>(end)};
  }

  template <class T>
  PNSURVEY_FORMULA Cartesian<T> assemble_at_start(const Geometry<T>& at, const ArcEnd<T>& end,
                                                  const Invariants<T>& by,
                                                  PlanarGradient<T> planar) const {
    // L² = q·q p·p − (q·p)².
    const T minus_twice_by_l2 = 2 * (end.u * end.u) * by.w2;
    planar.along_q -= minus_twice_by_l2 * at.products.pp;
    planar.mixed += minus_twice_by_l2 * at.products.qp;
    planar.along_p -= minus_twice_by_l2 * at.products.qq;
    return assemble<true, T>(at, by, planar, by.qs * end.f, by.qs * end.g);
  }

  /// The chain rule from the invariants to the vectors, given the derivatives by q·S0 and p·S0.
  template <bool DependsOnPs, class T>
  PNSURVEY_FORMULA Cartesian<T> assemble(const Geometry<T>& at, const Invariants<T>& by,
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
  PNSURVEY_FORMULA TermSum<T> sum_terms(const Invariants<T>& at) const {
    TermSum<T> sum{0, {0, 0, 0, {0, 0}, 0, 0}};
    if (powers_) powers_.add_to(sum, at);  // first, so that the terms fill the gaps in it
    terms_.add_to(sum, at);
    // Last, so that the small terms are summed before they are rounded to the large one.
    if constexpr (Which == Part::kWhole) {
      sum.energy += 0.5 * at.p2 - at.u;
      sum.partial.p2 += 0.5;
      sum.partial.u -= 1;
    }
    return sum;
  }

  OptionalTerms<AllTerms<P>> terms_;
  InversePowers<P> powers_;
  GeneralPart<P> general_;
  std::array<P, 2> s0_weight_{};
};

}  // namespace pnsurvey
