// The exact flow of H_N = P²/2 − 1/r in universal variables: any conic, either sign of time.
#pragma once

#include "pnsurvey/integrate/stumpff.hpp"
#include "pnsurvey/model/orbit.hpp"

namespace pnsurvey {

/// The arc from (q, p) over a time t. It ends at Q = f q + g p and P = ḟ q + ġ p, where Lagrange's
/// coefficients depend on the start only through q·q, q·p and p·p. Lanes that fail hold NaN.
template <class T>
class KeplerArc {
  using P = Plain<T>;

 public:
  /// The last correction of the anomaly leaves its own cube as the error, and its square in a
  /// derivative. This bound on it, relative to the orbit's time scale, makes both round-off.
  static constexpr Scalar<T> kToRoundOff = 1.0 / (1U << (kDigits<T> * 9 / 20));

  /// What an arc passes on to a nearby one.
  struct Hint {
    T x, inverse_r0, inverse_r;
  };

  PNSURVEY_FORMULA KeplerArc(const OrbitProducts<T>& from, const P& t,
                             Scalar<T> tolerance = kToRoundOff) {
    set_start(from, sqrt(from.qq), pnsurvey::inverse_radius(from.qq));
    x_ = first_guess(t);
    solve(t, tolerance);
  }

  /// One Newton step from a nearby arc, with no root and no quotient. The error is about the square
  /// of the relative distance between the two; lanes further apart than `tolerance` start afresh.
  PNSURVEY_FORMULA KeplerArc(const OrbitProducts<T>& from, const P& t, const Hint& near,
                             Scalar<T> tolerance) {
    const auto [start_moved, inverse_r0] = NearbyInverseRadius<T>(from.qq, near.inverse_r0);
    set_start(from, from.qq * inverse_r0, inverse_r0);
    g_ = g_functions(beta_, near.x);
    const T move = missing_time(t) * near.inverse_r;
    const T below_g0 = beta_ * g_[1];
    for_each_index<5>([&](auto k) PNSURVEY_LAMBDA { g_[5 - k] += move * g_[4 - k]; });
    g_[0] -= move * below_g0;
    x_ = near.x + move;
    inverse_r_ = near.inverse_r;
    const T end_moved = refine_inverse_radius();

    const Mask<T> close = relative_square(move) + value_of(start_moved) * value_of(start_moved) +
                              value_of(end_moved) * value_of(end_moved) <=
                          tolerance * tolerance;
    if (!all(close)) [[unlikely]] {
      *this = restart(*this, close, from, t, tolerance);
    }
  }

  [[nodiscard]] PNSURVEY_FORMULA Hint hint() const { return {x_, inverse_r0_, inverse_r_}; }
  /// −2 H_N.
  [[nodiscard]] PNSURVEY_FORMULA const T& beta() const { return beta_; }
  /// r and 1/r at the end.
  [[nodiscard]] PNSURVEY_FORMULA T radius() const { return r0_ + zeta_ * g_[2] + eta_ * g_[1]; }
  [[nodiscard]] PNSURVEY_FORMULA const T& inverse_radius() const { return inverse_r_; }
  [[nodiscard]] PNSURVEY_FORMULA T one_minus_f() const { return inverse_r0_ * g_[2]; }
  [[nodiscard]] PNSURVEY_FORMULA T g() const { return r0_ * g_[1] + eta_ * g_[2]; }

  /// End minus start, without the cancellation of subtracting them.
  [[nodiscard]] PNSURVEY_FORMULA OrbitPair<T> change(const OrbitPair<T>& from) const {
    return lagrange().change(from);
  }

  /// The derivatives of some function by r at the end, by f, by g and by β.
  struct Sensitivity {
    T by_r, by_f, by_g, by_beta;
  };

  /// That function's gradient at the start.
  [[nodiscard]] PNSURVEY_FORMULA PlanarGradient<T> pull_back(const Sensitivity& of) const {
    return pull_back(of, of.by_r * eta_, of.by_r * zeta_ - of.by_f * inverse_r0_,
                     of.by_f * one_minus_f());
  }

  /// The transposed Jacobian times `by_end`: any gradient at the end, as one at the start.
  [[nodiscard]] PNSURVEY_FORMULA OrbitPair<T> pull_back(const OrbitPair<T>& from,
                                                        const OrbitPair<T>& by_end) const {
    const T by_f = dot(by_end.q, from.q);
    const T by_f_dot = dot(by_end.p, from.q);
    const T by_g_dot = dot(by_end.p, from.p);
    const T by_r = -inverse_r_ * (by_f_dot * f_dot() + by_g_dot * g_dot_minus_1());
    const PlanarGradient<T> planar =
        pull_back({by_r, by_f, dot(by_end.q, from.p), T(0)},
                  by_r * eta_ - inverse_r0_ * inverse_r_ * by_f_dot,
                  by_r * zeta_ - by_f * inverse_r0_ - by_g_dot * inverse_r_,
                  by_f * one_minus_f() - by_f_dot * f_dot());
    return gradient_at_start(lagrange(), from, by_end, planar);
  }

 private:
  static constexpr int kMostIterations = 200;

  /// What is known of |x|: the root lies between the bounds.
  struct Bracket {
    P low = 0;
    P high = kInfinity<T>;
    P last_move = kInfinity<T>;
  };

  [[nodiscard]] PNSURVEY_FORMULA T f_dot() const { return -inverse_r0_ * g_[1] * inverse_r_; }
  [[nodiscard]] PNSURVEY_FORMULA T g_dot_minus_1() const { return -inverse_r_ * g_[2]; }
  [[nodiscard]] PNSURVEY_FORMULA Lagrange<T> lagrange() const {
    return {-one_minus_f(), g(), f_dot(), g_dot_minus_1()};
  }

  /// Reverse-mode differentiation by hand, with g = t − G3 and r = r0 + η G1 + ζ G2. The last three
  /// arguments are the derivatives by G1, G2 and ln r0 through the coefficients, at fixed x.
  [[nodiscard]] PNSURVEY_FORMULA PlanarGradient<T> pull_back(const Sensitivity& of,
                                                             const T& direct_g1, const T& direct_g2,
                                                             const T& direct_ln_r0) const {
    // The anomaly moves with the start so that Kepler's equation keeps holding.
    const T multiplier = (of.by_g * g_[2] - direct_g2 * g_[1] - direct_g1 * g_[0]) * inverse_r_;
    // From −2 ∂G_n/∂β = x G_{n+1} − n G_{n+2}.
    const T g1_slope = x_ * g_[2] - g_[3];
    const T g2_slope = x_ * g_[3] - 2 * g_[4];
    const T g3_slope = x_ * g_[4] - 3 * g_[5];
    const T along_p = 2 * (r0_ * g_[2] * of.by_r - of.by_beta) + (multiplier - of.by_g) * g3_slope +
                      (direct_g2 + multiplier * eta_) * g2_slope +
                      (direct_g1 + multiplier * r0_) * g1_slope;
    const T by_r0 =
        of.by_r * g_[0] + multiplier * g_[1] + inverse_r0_ * (direct_ln_r0 + along_p * inverse_r0_);
    return {by_r0 * inverse_r0_, of.by_r * g_[1] + multiplier * g_[2], along_p};
  }

  PNSURVEY_FORMULA void set_start(const OrbitProducts<T>& from, const T& r0, const T& inverse_r0) {
    r0_ = r0;
    inverse_r0_ = inverse_r0;
    eta_ = from.qp;
    beta_ = 2 * inverse_r0 - from.pp;
    zeta_ = r0 * from.pp - 1;
  }

  /// By value, so that the arc on the usual path can live in registers.
  PNSURVEY_OUTLINE static KeplerArc restart(KeplerArc arc, Mask<T> keep, OrbitProducts<T> from, P t,
                                            Scalar<T> tolerance) {
    const KeplerArc fresh(from, t, tolerance);
    for (T KeplerArc::*member : {&KeplerArc::r0_, &KeplerArc::inverse_r0_, &KeplerArc::beta_,
                                 &KeplerArc::zeta_, &KeplerArc::x_, &KeplerArc::inverse_r_}) {
      arc.*member = select(keep, arc.*member, fresh.*member);
    }
    for (std::size_t n = 0; n < arc.g_.size(); ++n)
      arc.g_[n] = select(keep, arc.g_[n], fresh.g_[n]);
    return arc;
  }

  /// Kepler's equation.
  [[nodiscard]] PNSURVEY_FORMULA T missing_time(const P& t) const {
    return t - g_[3] - eta_ * g_[2] - r0_ * g_[1];
  }

  /// The square of a move of x, in units of the range over which r and the G functions change.
  [[nodiscard]] PNSURVEY_FORMULA P relative_square(const T& move) const {
    return value_of(move) * value_of(move) * (abs(value_of(beta_)) + 2 * abs(value_of(inverse_r_)));
  }

  /// Brings 1/r up to date by a series in its relative error, which it returns.
  PNSURVEY_FORMULA T refine_inverse_radius() {
    const T error = 1 - radius() * inverse_r_;
    inverse_r_ += inverse_r_ * (error + error * error);
    return error;
  }

  /// The Taylor series of x(t) for a short arc; the mean motion for a long elliptic one.
  PNSURVEY_FORMULA T first_guess(const P& t) const {
    const T tau = t * inverse_r0_;
    const T drift = tau * eta_ * inverse_r0_;
    const T correction =
        0.5 * (drift * drift - drift) - tau * tau * (Scalar<T>(1) / 6) * (zeta_ * inverse_r0_);
    const P& beta = value_of(beta_);
    const T otherwise = select(beta * beta * beta * (t * t) > 1, T(beta_ * t), tau);
    return select(abs(value_of(correction)) < 0.3, tau + tau * correction, otherwise);
  }

  /// Solves t = r0 G1 + η G2 + G3 by Chebyshev's third-order method, inside a bracket.
  PNSURVEY_FORMULA void solve(const P& t, Scalar<T> tolerance) {
    Bracket bracket;
    for (int iteration = 0;; ++iteration) {
      g_ = g_functions(beta_, x_);
      const T missing = missing_time(t);
      const T r = radius();
      const T r_slope = zeta_ * g_[1] + eta_ * g_[0];
      inverse_r_ = 1 / r;
      const T newton = missing * inverse_r_;
      const T move = newton - 0.5 * r_slope * inverse_r_ * (newton * newton);

      const Mask<T> close =
          relative_square(newton) <= tolerance * tolerance && is_finite(value_of(r));
      if (!all(close)) [[unlikely]] {
        const Mask<T> searching = !close && is_finite<P>(value_of(x_) + value_of(zeta_));
        if (any(searching) && iteration < kMostIterations) {
          x_ = select(searching, next_guess(bracket, x_, move, value_of(missing), t), x_);
          continue;
        }
        advance(select(close, move, T(kNotANumber<T>)));
        return;
      }
      advance(move);
      return;
    }
  }

  /// Takes the move if it stays in the bracket and shrinks fast enough; else bisects, or doubles
  /// while there is no upper bound. An overflow counts as having gone too far.
  PNSURVEY_FORMULA static T next_guess(Bracket& bracket, const T& x, const T& move,
                                       const P& missing_time, const P& t) {
    const P sign = select(t < 0, P(-1), P(1));
    const P here = sign * value_of(x);
    const Mask<T> short_of_root = sign * missing_time > 0 && is_finite(missing_time);
    bracket.low = select(short_of_root, here, bracket.low);
    bracket.high = select(short_of_root, bracket.high, here);
    const P upper = select(is_finite(bracket.high), bracket.high, P(3 * here));
    const P proposed = here + sign * value_of(move);
    const Mask<T> good =
        proposed > bracket.low && proposed < upper && abs(value_of(move)) < 0.5 * bracket.last_move;
    const P middle = 0.5 * (bracket.low + upper);
    bracket.last_move = select(good, abs(value_of(move)), upper - bracket.low);
    return select(good, x + move, T(P(sign * middle)));
  }

  /// Moves x, and with it the G functions and 1/r by their Taylor series.
  PNSURVEY_FORMULA void advance(const T& move) {
    const T half = 0.5 * move;
    const T below_g0 = -beta_ * g_[1];
    const T twice_below_g0 = -beta_ * g_[0];
    for_each_index<4>([&](auto k)
                          PNSURVEY_LAMBDA { g_[5 - k] += move * (g_[4 - k] + half * g_[3 - k]); });
    g_[1] += move * (g_[0] + half * below_g0);
    g_[0] += move * (below_g0 + half * twice_below_g0);
    x_ += move;
    refine_inverse_radius();
  }

  T r0_, inverse_r0_;
  T eta_;   // q·p
  T beta_;  // −2 H_N
  T zeta_;  // 1 − β r0
  T x_;
  GFunctions<T> g_;
  T inverse_r_;
};

/// Where the Kepler flow takes `from` in a time t.
template <class T>
OrbitPair<T> kepler_flow(const OrbitPair<T>& from, const Plain<T>& t) {
  const OrbitPair<T> change = KeplerArc<T>(products(from), t).change(from);
  return {sum(from.q, change.q), sum(from.p, change.p)};
}

}  // namespace pnsurvey
