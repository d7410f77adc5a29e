// The exact flow of H_N = P²/2 − 1/r in universal variables: any conic, either sign of time.
#pragma once

#include "pnsurvey/integrate/stumpff.hpp"
#include "pnsurvey/number/vec3.hpp"

namespace pnsurvey {

/// A position and a momentum, a change in them, or a gradient by them.
template <class T>
struct OrbitPair {
  Vec3<T> q, p;
};

/// The arc from (q, p) over a time t. Lanes where the solver fails hold NaN.
template <class T>
class KeplerArc {
  using P = Plain<T>;

 public:
  /// The last correction of the anomaly leaves its own cube as the error, and its square in a
  /// derivative. This bound on it, relative to the orbit's time scale, makes both round-off.
  static constexpr Scalar<T> kToRoundOff =
      Scalar<T>(1) / (1ULL << (std::numeric_limits<Scalar<T>>::digits * 9 / 20));

  /// `guess`, if given, is the anomaly of a nearby arc.
  PNSURVEY_INLINE KeplerArc(const OrbitPair<T>& from, const P& t, const T* guess = nullptr,
                            Scalar<T> tolerance = kToRoundOff)
      : from_(from),
        r0_(sqrt(dot(from.q, from.q))),
        inverse_r0_(1 / r0_),
        eta_(dot(from.q, from.p)),
        beta_(2 * inverse_r0_ - dot(from.p, from.p)),
        zeta_(1 - beta_ * r0_),
        x_(guess != nullptr ? *guess : first_guess(t)) {
    solve(t, tolerance);
    f_minus_1_ = -inverse_r0_ * g_[2];
    g_lagrange_ = r0_ * g_[1] + eta_ * g_[2];
    f_dot_ = -inverse_r0_ * g_[1] * inverse_r_;
    g_dot_minus_1_ = -inverse_r_ * g_[2];
  }

  /// The universal anomaly, ∫ dt/r.
  [[nodiscard]] PNSURVEY_INLINE const T& anomaly() const { return x_; }
  /// 1/r at the end.
  [[nodiscard]] PNSURVEY_INLINE const T& inverse_radius() const { return inverse_r_; }

  /// End minus start, without the cancellation of subtracting them.
  [[nodiscard]] PNSURVEY_INLINE OrbitPair<T> change() const {
    return {combine(f_minus_1_, from_.q, g_lagrange_, from_.p),
            combine(f_dot_, from_.q, g_dot_minus_1_, from_.p)};
  }

  [[nodiscard]] PNSURVEY_INLINE OrbitPair<T> end() const {
    return {add_scaled(from_.q, f_minus_1_, from_.q, g_lagrange_, from_.p),
            add_scaled(from_.p, f_dot_, from_.q, g_dot_minus_1_, from_.p)};
  }

  /// The transposed Jacobian times `by_end`: a gradient at the end, as one at the start.
  /// Each by_… below is the derivative of by_end·end by that intermediate, taken in reverse order.
  [[nodiscard]] PNSURVEY_INLINE OrbitPair<T> pull_back(const OrbitPair<T>& by_end) const {
    const T by_f = dot(by_end.q, from_.q);
    const T by_g = dot(by_end.q, from_.p);
    const T by_f_dot = dot(by_end.p, from_.q);
    const T by_g_dot = dot(by_end.p, from_.p);
    const T f_dot_part = by_f_dot * f_dot_;
    const T by_r = -inverse_r_ * (f_dot_part + by_g_dot * g_dot_minus_1_);
    const T direct_g1 = by_r * eta_ - inverse_r0_ * inverse_r_ * by_f_dot;
    const T direct_g2 = by_r * zeta_ - by_f * inverse_r0_ - by_g_dot * inverse_r_;
    // The anomaly moves with the start so that Kepler's equation keeps holding.
    const T multiplier = (by_g * g_[2] - direct_g1 * g_[0] - direct_g2 * g_[1]) * inverse_r_;
    const T by_g1 = direct_g1 + multiplier * r0_;
    const T by_g2 = direct_g2 + multiplier * eta_;
    const T by_g3 = multiplier - by_g;
    const T by_eta = by_r * g_[1] + multiplier * g_[2];
    // From 2 ∂G_n/∂β = n G_{n+2} − x G_{n+1}.
    const T minus_twice_by_beta = x_ * (by_g1 * g_[2] + by_g2 * g_[3] + by_g3 * g_[4]) -
                                  by_g1 * g_[3] - 3 * g_[5] * by_g3 +
                                  2 * (r0_ * g_[2] * by_r - by_g2 * g_[4]);
    const T by_r0 =
        by_r * g_[0] + multiplier * g_[1] +
        inverse_r0_ * (minus_twice_by_beta * inverse_r0_ - (f_dot_part + by_f * f_minus_1_));
    const T along_q = by_r0 * inverse_r0_;
    return {add_scaled(by_end.q, f_minus_1_, by_end.q, f_dot_, by_end.p, by_eta, from_.p, along_q,
                       from_.q),
            add_scaled(by_end.p, g_dot_minus_1_, by_end.p, g_lagrange_, by_end.q, by_eta, from_.q,
                       minus_twice_by_beta, from_.p)};
  }

 private:
  static constexpr int kMostIterations = 200;

  /// What is known of |x|: the root lies between the bounds.
  struct Bracket {
    P low = 0;
    P high = kInfinity<T>;
    P last_move = kInfinity<T>;
  };

  /// The Taylor series of x(t) for a short arc; the mean motion for a long elliptic one.
  PNSURVEY_INLINE T first_guess(const P& t) const {
    const T tau = t * inverse_r0_;
    const T drift = tau * eta_ * inverse_r0_;
    const T correction =
        0.5 * (drift * drift - drift) - tau * tau * (Scalar<T>(1) / 6) * (zeta_ * inverse_r0_);
    const P& beta = value_of(beta_);
    const T otherwise = select(beta * beta * beta * (t * t) > 1, T(beta_ * t), tau);
    return select(abs(value_of(correction)) < 0.3, tau + tau * correction, otherwise);
  }

  /// Solves t = r0 G1 + η G2 + G3 by Chebyshev's third-order method, inside a bracket.
  PNSURVEY_INLINE void solve(const P& t, Scalar<T> tolerance) {
    Bracket bracket;
    for (int iteration = 0;; ++iteration) {
      g_ = g_functions(beta_, x_);
      const T missing_time = t - g_[3] - eta_ * g_[2] - r0_ * g_[1];
      const T r = r0_ + zeta_ * g_[2] + eta_ * g_[1];
      const T r_slope = zeta_ * g_[1] + eta_ * g_[0];
      inverse_r_ = 1 / r;
      const T newton = missing_time * inverse_r_;
      const T move = newton - 0.5 * r_slope * inverse_r_ * (newton * newton);

      const P rate_squared = abs(value_of(beta_)) + 2 * abs(value_of(inverse_r_));
      const Mask<T> close =
          value_of(newton) * value_of(newton) * rate_squared <= tolerance * tolerance &&
          is_finite(value_of(r));
      if (!all(close)) [[unlikely]] {
        const Mask<T> searching = !close && is_finite<P>(value_of(x_) + value_of(zeta_));
        if (any(searching) && iteration < kMostIterations) {
          x_ = select(searching, next_guess(bracket, x_, move, value_of(missing_time), t), x_);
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
  PNSURVEY_INLINE static T next_guess(Bracket& bracket, const T& x, const T& move,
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
  PNSURVEY_INLINE void advance(const T& move) {
    const T half = 0.5 * move;
    const T below_g0 = -beta_ * g_[1];
    const T twice_below_g0 = -beta_ * g_[0];
    PNSURVEY_UNROLL
    for (std::size_t n = 5; n >= 2; --n) g_[n] += move * (g_[n - 1] + half * g_[n - 2]);
    g_[1] += move * (g_[0] + half * below_g0);
    g_[0] += move * (below_g0 + half * twice_below_g0);
    x_ += move;
    const T shortfall = 1 - (r0_ + zeta_ * g_[2] + eta_ * g_[1]) * inverse_r_;
    inverse_r_ += inverse_r_ * (shortfall + shortfall * shortfall);
  }

  OrbitPair<T> from_;
  T r0_, inverse_r0_;
  T eta_;   // q·p
  T beta_;  // −2 H_N
  T zeta_;  // 1 − β r0
  T x_;
  GFunctions<T> g_;
  T inverse_r_;
  T f_minus_1_, g_lagrange_, f_dot_, g_dot_minus_1_;
};

}  // namespace pnsurvey
