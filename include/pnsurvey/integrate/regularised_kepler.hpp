// The flow of r (P² + β)/2 − 1. It is a Kepler orbit of strength μ = r (P² + β)/2 whose universal
// anomaly is the flow's own time s, so there is no equation to solve.
#pragma once

#include "pnsurvey/integrate/kepler_drift.hpp"

namespace pnsurvey {

/// What all arcs of one length s and one β share.
template <class T>
struct ArcFunctions {
  T beta;
  std::array<T, 3> g;      ///< G0, G1, G2
  std::array<T, 3> slope;  ///< their derivatives by β

  ArcFunctions() = default;
  ArcFunctions(const T& for_beta, const Plain<T>& s) : beta(for_beta) {
    const GFunctions<T> all = stumpff_detail::by_doubling<T>(beta, s);
    for (std::size_t n = 0; n < g.size(); ++n) {
      g[n] = all[n];
      slope[n] = 0.5 * (static_cast<Scalar<T>>(n) * all[n + 2] - s * all[n + 1]);
    }
  }
};

template <class T>
class RegularisedArc {
 public:
  PNSURVEY_FORMULA RegularisedArc(const OrbitProducts<T>& from, const ArcFunctions<T>& functions)
      : of_(&functions),
        r0_(sqrt(from.qq)),
        inverse_r0_(r0_ * (1 / from.qq)),
        sigma_(from.qp),
        m_(0.5 * (from.pp + functions.beta)),
        r_(r0_ * (of_->g[0] + m_ * of_->g[2]) + T(sigma_ * of_->g[1])),
        inverse_r_(1 / r_) {}

  // At the end.
  [[nodiscard]] PNSURVEY_FORMULA const T& radius() const { return r_; }
  [[nodiscard]] PNSURVEY_FORMULA const T& inverse_radius() const { return inverse_r_; }
  [[nodiscard]] PNSURVEY_FORMULA T end_p2() const { return (mu() + mu()) * inverse_r_ - of_->beta; }

  [[nodiscard]] PNSURVEY_FORMULA T mu() const { return r0_ * m_; }
  [[nodiscard]] PNSURVEY_FORMULA T f() const { return 1 - m_ * of_->g[2]; }
  [[nodiscard]] PNSURVEY_FORMULA T g() const { return r0_ * of_->g[1] + sigma_ * of_->g[2]; }
  /// f ∇g − g ∇f.
  [[nodiscard]] PNSURVEY_FORMULA PlanarGradient<T> turn() const {
    return {f() * of_->g[1] * inverse_r0_, f() * of_->g[2], g() * of_->g[2]};
  }
  [[nodiscard]] OrbitPair<T> change(const OrbitPair<T>& from) const {
    return lagrange().change(from);
  }

  /// The derivatives of some function by r at the end, by f, by g, by μ and by β.
  struct Sensitivity {
    T by_r, by_f, by_g, by_mu, by_beta;
  };

  /// That function's gradient at the start, and its whole derivative by β.
  [[nodiscard]] PNSURVEY_FORMULA std::pair<PlanarGradient<T>, T> pull_back(
      const Sensitivity& of) const {
    const auto& [g0, g1, g2] = of_->g;
    const T by_mu = of.by_mu + of.by_r * g2;
    const T by_m = by_mu * r0_ - of.by_f * g2;
    const T by_r0 = of.by_r * g0 + by_mu * m_ + of.by_g * g1;
    const T by_g0 = of.by_r * r0_;
    const T by_g1 = of.by_r * sigma_ + of.by_g * r0_;
    const T by_g2 = (by_g0 - of.by_f) * m_ + of.by_g * sigma_;
    return {{by_r0 * inverse_r0_, of.by_r * g1 + of.by_g * g2, by_m},
            of.by_beta + 0.5 * by_m + by_g0 * of_->slope[0] + by_g1 * of_->slope[1] +
                by_g2 * of_->slope[2]};
  }

  /// Likewise for any function of the end, given its gradient there and a further derivative by r.
  [[nodiscard]] PNSURVEY_FORMULA std::pair<OrbitPair<T>, T> pull_back(const OrbitPair<T>& from,
                                                                      const OrbitPair<T>& by_end,
                                                                      const T& by_radius) const {
    const Lagrange<T> arc = lagrange();
    // ḟ = −m G1/r and ġ = 1 − μ G2/r, by their numerators.
    const T by_m_g1 = -inverse_r_ * dot(by_end.p, from.q);
    const T by_mu_g2 = -inverse_r_ * dot(by_end.p, from.p);
    const T by_m = by_m_g1 * of_->g[1];
    auto [planar, by_beta] =
        pull_back({by_radius + by_m_g1 * arc.f_dot + by_mu_g2 * arc.g_dot_minus_1,
                   dot(by_end.q, from.q), dot(by_end.q, from.p), by_mu_g2 * of_->g[2],
                   0.5 * by_m + by_m_g1 * m_ * of_->slope[1] + by_mu_g2 * mu() * of_->slope[2]});
    planar.along_p += by_m;
    return {gradient_at_start(arc, from, by_end, planar), by_beta};
  }

 private:
  [[nodiscard]] PNSURVEY_FORMULA Lagrange<T> lagrange() const {
    return {-m_ * of_->g[2], g(), -m_ * of_->g[1] * inverse_r_, -mu() * of_->g[2] * inverse_r_};
  }

  const ArcFunctions<T>* of_;
  T r0_, inverse_r0_;
  T sigma_;  // q·p
  T m_;      // (p·p + β)/2
  T r_, inverse_r_;
};

/// The flow over a length s, applied to a compensated state and its clock.
template <class T>
class RegularisedDrift {
  using P = Plain<T>;

 public:
  RegularisedDrift() = default;

  /// The map keeps μ and L only if G1² = G2 (2 − β G2). Rounded, the same G_n would break that by
  /// the same amount at every step. So each is held in two parts that meet it, and the smaller is
  /// large enough not to be lost in the rounding of a product with the larger.
  RegularisedDrift(const T& beta, const P& s) : beta_(beta) {
    const GFunctions<T> g = stumpff_detail::by_doubling<T>(beta, s);
    const P& b = value_of(beta);
    const auto [g0, g1, g2] = std::array{value_of(g[0]), value_of(g[1]), value_of(g[2])};
    const Extended<P> g1_squared = exact_product(g1, g1);
    const Extended<P> beta_g2 = exact_product(b, g2);
    const Extended<P> factor = exact_sum<P>(2, -beta_g2.high);
    const Extended<P> product = exact_product(g2, factor.high);
    const P excess = (g1_squared.high - product.high) + (g1_squared.low - product.low) -
                     g2 * (factor.low - beta_g2.low);
    const P move = 0.5 * excess / (g0 * g0 + abs(b) * g1_squared.high);
    g1_ = Parts(g[1], -move * abs(b) * g1);
    g2_ = Parts(g[2], move * g0);
    g3_ = g[3];
  }

  template <class Spin>
  PNSURVEY_HOT void operator()(Phase<T, Spin>& phase) const {
    const Strength before = strength(phase);
    const OrbitPair<T> from = orbit_of(phase.z);
    const auto [qq, sigma, pp] = products(from);
    const T r0 = sqrt(qq);
    const T m = 0.5 * (pp + beta_);
    const T m_g2 = g2_.times(m);
    const T inverse_r = 1 / (r0 + g1_.times(sigma) + g2_.times(r0 * (m - beta_)));
    const T g = g1_.times(r0) + g2_.times(sigma);
    const Lagrange<T> arc{-m_g2, g, -g1_.times(m) * inverse_r, -r0 * m_g2 * inverse_r};
    drift_detail::move(phase, arc.change(from));
    phase.clock.add(g + r0 * m * g3_);

    // As in kepler_drift, what rounding did to the conserved quantity is returned.
    const Strength after = strength(phase);
    drift_detail::stretch(phase, before.value, after.value, after.stretch_rate);
  }

 private:
  struct Parts {
    T large;
    P small;

    Parts() = default;
    Parts(const T& whole, const P& correction) : large(whole) {
      constexpr Scalar<T> kShare = 0x1.6a09e667f3bcdp-20;
      value_of(large) = value_of(whole) * (1 - kShare);
      small = value_of(whole) - value_of(large) + correction;
    }
    [[nodiscard]] PNSURVEY_FORMULA T times(const T& x) const { return T(x * small) + x * large; }
  };
  using Strength = drift_detail::KeplerEnergy<P>;

  /// 2μ in doubled precision.
  template <class Spin>
  [[nodiscard]] PNSURVEY_FORMULA Strength strength(const Phase<T, Spin>& phase) const {
    const Extended<P> r2 = drift_detail::squared_length(phase, kPosition);
    const Extended<P> p2 = drift_detail::squared_length(phase, kMomentum);
    const P r = sqrt(r2.high);
    const Extended<P> square = exact_product(r, r);
    const P r_low = (r2.high - square.high - square.low + r2.low) * r * (0.5 / r2.high);
    const Extended<P> m = exact_sum(p2.high, value_of(beta_));
    const Extended<P> product = exact_product(r, m.high);
    return {{product.high, product.low + r * (m.low + p2.low) + r_low * m.high},
            product.high + 2 * r * p2.high};
  }

  T beta_;
  Parts g1_, g2_;
  T g3_;
};

}  // namespace pnsurvey
