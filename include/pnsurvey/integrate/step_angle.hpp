// The angle that Q sweeps, ∫ |Q × dQ/dt| / r² dt, in a step of a method that follows Kepler's flow.
//
// Such a step may be far too long for a quadrature of that integrand. But the azimuth about the L
// of the step's start follows from its two ends, and the angle exceeds that only by the square of
// what the perturbation tilts the orbit. That excess alone is left to the method's quadrature.
#pragma once

#include <numbers>

#include "pnsurvey/integrate/gauss_tableau.hpp"
#include "pnsurvey/integrate/kepler_drift.hpp"

namespace pnsurvey {

template <class P>
inline constexpr Scalar<P> kWholeTurn = 2 * std::numbers::pi_v<Scalar<P>>;

/// The Kepler arc from a node of the moving frame to the orbit itself.
template <class P>
struct ArcToOrbit {
  P f, g;
  PlanarGradient<P> turn;  ///< f ∇g − g ∇f
  P time;                  ///< that the node stands for
};

/// Each step calls `begin`, then `add_stages` or `add_kick` between its flows, and then `whole`.
template <class P>
class StepAngle {
 public:
  /// For a step of the time h, whose flows have the energy of its start.
  template <class Vector>
  PNSURVEY_HOT void begin(const Vector& state, const P& h) {
    const OrbitPair<P> start = orbit_of(values_of(state));
    const OrbitProducts<P> at = products(start);
    set_start(start, at, h);
    if (!any(is_long_)) return;
    const P beta = larger<P>(2 * inverse_radius(at.qq) - at.pp, 0);
    anomaly_per_outflow_ = root_beta_ = sqrt(beta);
    anomaly_ = h * beta * root_beta_;
  }

  /// For a step of the length s in regularised time, whose flows have that β.
  template <class Vector>
  PNSURVEY_HOT void begin(const Vector& state, const P& s, const P& beta) {
    const OrbitPair<P> start = orbit_of(values_of(state));
    const OrbitProducts<P> at = products(start);
    set_start(start, at, s * sqrt(at.qq));
    root_beta_ = sqrt(larger<P>(beta, 0));
    anomaly_per_outflow_ = 0;
    anomaly_ = s * root_beta_;
  }

  /// A collocation's solved stages. `arcs(i, w)` is the ArcToOrbit of node i, which is at w.
  template <class Solver, class Start, class Arcs>
  PNSURVEY_HOT void add_stages(const Solver& solver, const Start& start, const Arcs& arcs) {
    const std::size_t stages = solver.tableau().stages;
    const OrbitPair<P> from = orbit_of(values_of(start.z));
    const OrbitPair<P> change = orbit_of(values_of(solver.increment()));
    P lifts = 0;
    for (std::size_t i = 0; i < stages; ++i) {
      const P lift = dot(values_of(vec3_at(solver.stage(i), kPosition)), normal_);
      lifts += lift * lift;
    }
    if (any(is_long_)) {
      leave_out(from, change);
      const Mask<P> far = P(4 * dot(change.q, change.q)) > dot(from.q, from.q);
      if (any(far)) anomaly_ += select(far, turn_of_stages(solver, start), P(0));
    }
    const Mask<P> lanes = has_excess(from, change, static_cast<double>(stages) * lifts);
    if (!any(lanes)) return;
    Folded folded;
    for (std::size_t i = 0; 2 * i < stages; ++i) {
      folded[i] = fold(orbit_of(values_of(solver.stage(i))),
                       orbit_of(values_of(solver.stage(stages - 1 - i))));
    }
    excess_ = select(lanes, quadrature(solver.tableau(), from, change, folded, arcs), P(0));
  }

  /// A midpoint step of the perturbation over a time h.
  template <class Vector>
  PNSURVEY_HOT void add_kick(const Vector& start, const Vector& increment, const P& h) {
    const OrbitPair<P> from = orbit_of(values_of(start));
    const OrbitPair<P> change = orbit_of(values_of(increment));
    if (any(is_long_)) leave_out(from, change);
    const auto [q, p] = plus(from, 0.5, change);
    excess_ += excess_at(q, cross(q, add_scaled(change.q, h, p)), h);
  }

  template <class Vector>
  [[nodiscard]] PNSURVEY_HOT P whole(const Vector& state) const {
    using pnsurvey::atan, pnsurvey::floor;
    const OrbitPair<P> end = orbit_of(values_of(state));
    const P along = dot(start_.q, end.q);
    const P tangent = dot(cross(normal_, start_.q), end.q) / along;
    const P azimuth = atan(smaller<P>(larger(tangent, -1e150), 1e150)) +
                      select(along < 0, P(kWholeTurn<P> / 2), P(0));
    P roughly = 0;
    if (any(is_long_)) roughly = select(is_long_, anomaly_ + (lead(end) - lead(start_)), roughly);
    const P turns = floor((roughly - azimuth) * (1 / kWholeTurn<P>)+0.5);
    return excess_ + select(size_ > 0, P(azimuth + kWholeTurn<P> * turns), P(0));
  }

 private:
  /// The sum and the difference of a stage and its mirror image. The method is symmetric, so the
  /// two nodes share the sums over these.
  struct Fold {
    OrbitPair<P> even, odd;
  };
  using Folded = std::array<Fold, kMostStages / 2>;

  PNSURVEY_FORMULA static OrbitPair<P> plus(const OrbitPair<P>& a, const P& share,
                                            const OrbitPair<P>& b) {
    return {add_scaled(a.q, share, b.q), add_scaled(a.p, share, b.p)};
  }
  PNSURVEY_FORMULA static Fold fold(const OrbitPair<P>& a, const OrbitPair<P>& b) {
    return {{sum(a.q, b.q), sum(a.p, b.p)}, plus(a, -1, b)};
  }

  PNSURVEY_FORMULA void set_start(const OrbitPair<P>& start, const OrbitProducts<P>& at,
                                  const P& h) {
    const Vec3<P> l = cross(start.q, start.p);
    start_ = start;
    size_ = sqrt(dot(l, l));
    normal_ = combine(1 / P(size_ + 1e-300), l);
    time_ = h;
    // By its speed or by its fall, Q may move a third of r.
    const P reach = 9 * h * h;
    is_long_ = P(reach * at.pp) > at.qq || P(reach * reach) > P(at.qq * at.qq * at.qq);
    excess_ = 0;
  }

  /// How far the true anomaly is ahead of `anomaly_`'s kind, well enough to tell whole turns. It
  /// leads the eccentric one by 2 atan(q·p/(L + r√β)). On a hyperbola that factor falls towards 1.
  [[nodiscard]] PNSURVEY_FORMULA P lead(const OrbitPair<P>& at) const {
    const P outflow = dot(at.q, at.p);
    const P most = select(root_beta_ > 0, P(kWholeTurn<P> / 2), P(0.375 * kWholeTurn<P>));
    const P scale = abs(outflow) + size_ + root_beta_ * sqrt(dot(at.q, at.q));
    return outflow * (most / scale + anomaly_per_outflow_);
  }

  /// The lead belongs to the flows alone.
  PNSURVEY_FORMULA void leave_out(const OrbitPair<P>& from, const OrbitPair<P>& change) {
    anomaly_ += lead(from) - lead(plus(from, 1, change));
  }

  /// A strong field can take back most of a turn that the flows make.
  template <class Solver, class Start>
  [[nodiscard]] PNSURVEY_COLD P turn_of_stages(const Solver& solver, const Start& start) const {
    P turn = 0;
    for (std::size_t i = 0; i < solver.tableau().stages; ++i) {
      const Vec3<P> q = values_of(solver.solved_position(start, i));
      turn += dot(cross(normal_, q), values_of(vec3_at(solver.stage(i), kPosition))) / dot(q, q);
    }
    return turn;
  }

  /// Whether the excess may be over 2e-9 of the angle: Q leaves the plane, the plane tilts, or the
  /// perturbation rivals the motion in it, and so may turn that back.
  [[nodiscard]] PNSURVEY_FORMULA Mask<P> has_excess(const OrbitPair<P>& from,
                                                    const OrbitPair<P>& change,
                                                    const P& lift_squared) const {
    constexpr double kTiltSquared = 4e-9;
    const P qq = dot(from.q, from.q);
    const P size_squared = size_ * size_;
    const P swept_squared = time_ * time_ * size_squared;
    const P push = dot(change.p, normal_);
    const Vec3<P> swept = cross(from.q, change.q);
    return P(lift_squared * qq) > P(kTiltSquared * smaller<P>(swept_squared, qq * qq)) ||
           P(push * push * qq) > P(kTiltSquared * size_squared) ||
           P(16 * dot(swept, swept)) > swept_squared;
  }

  /// Where Q × dQ is `swept`, in a short `time` of either sign.
  [[nodiscard]] PNSURVEY_FORMULA P excess_at(const Vec3<P>& q, const Vec3<P>& swept,
                                             const P& time) const {
    const P qq = dot(q, q);
    const P height = dot(q, normal_);
    const P in_plane = qq - height * height;
    const P size = sqrt(dot(swept, swept));
    return (select(time < 0, P(-size), size) * in_plane - qq * dot(swept, normal_)) /
           P(qq * in_plane);
  }

  /// At the node w, whose stage is half of `change`.
  [[nodiscard]] PNSURVEY_FORMULA P excess_at(const OrbitPair<P>& w, const OrbitPair<P>& change,
                                             const ArcToOrbit<P>& arc) const {
    const auto& [dq, dp] = change;
    const auto& [f, g, turn, time] = arc;
    // Q = f q + g p moves with the flow, with q and p, and with what they make of f and g.
    const P along_l = 2 * time + turn.along_q * dot(w.q, dq) + turn.along_p * dot(w.p, dp) +
                      turn.mixed * (dot(w.q, dp) + dot(w.p, dq));
    const Vec3<P> q = combine(f, w.q, g, w.p);
    const Vec3<P> swept = add_scaled(cross(q, combine(f, dq, g, dp)), along_l, cross(w.q, w.p));
    return 0.5 * excess_at(q, swept, time);
  }

  template <class Arcs>
  PNSURVEY_HOT P quadrature(const GaussTableau<Scalar<P>>& tableau, const OrbitPair<P>& from,
                            const OrbitPair<P>& change, const Folded& folded,
                            const Arcs& arcs) const {
    const std::size_t last = tableau.stages - 1;
    std::array<OrbitPair<P>, kMostStages> nodes;
    for (std::size_t i = 0; 2 * i <= last; ++i) {
      OrbitPair<P> even{{0, 0, 0}, {0, 0, 0}};
      OrbitPair<P> odd = from;
      for (std::size_t j = 0; 2 * j <= last; ++j) {
        const Scalar<P> own = tableau.mu[i][j];
        const Scalar<P> mirrored = 2 * j < last ? tableau.mu[i][last - j] : 0;
        even = plus(even, own + mirrored, folded[j].even);
        odd = plus(odd, (own - mirrored) / 2, folded[j].odd);
      }
      nodes[last - i] = plus(plus(odd, 1, change), -0.5, even);
      nodes[i] = plus(odd, 0.5, even);
    }
    P excess = 0;
    for (std::size_t i = 0; i <= last; ++i) {
      const auto& [even, odd] = folded[std::min(i, last - i)];
      excess += excess_at(nodes[i], plus(even, 2 * i < last ? 1 : -1, odd), arcs(i, nodes[i]));
    }
    return excess;
  }

  OrbitPair<P> start_{};
  Vec3<P> normal_{};
  P size_ = 0;  // of L
  P time_ = 0;
  P root_beta_ = 0;
  P anomaly_ = 0;              // the change of the mean or the eccentric one
  P anomaly_per_outflow_ = 0;  // by which the eccentric one is ahead of that
  P excess_ = 0;
  Mask<P> is_long_ = Mask<P>(false);  // it may sweep half a turn
};

}  // namespace pnsurvey
