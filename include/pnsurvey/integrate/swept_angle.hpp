// The angle that Q sweeps, ∫ |Q × dQ/dt| / r² dt, flow by flow: each Kepler flow's has a closed
// form, and between them only the perturbation moves Q. The methods take a whole step's from
// step_angle.hpp, which is quicker, and exact also in a strong field.
#pragma once

#include <numbers>

#include "pnsurvey/integrate/gauss_tableau.hpp"
#include "pnsurvey/integrate/kepler_drift.hpp"

namespace pnsurvey {

template <class P>
inline constexpr Scalar<P> kWholeTurn = 2 * std::numbers::pi_v<Scalar<P>>;

/// Of a Kepler flow that ends at `to`. Its mean or eccentric anomaly has changed by `anomaly`,
/// which gives the whole turns. On a hyperbola that is 0, and only `direction` has the time's sign.
template <class P>
PNSURVEY_HOT P kepler_angle(const OrbitPair<P>& from, const Vec3<P>& to, const P& anomaly,
                            const P& direction) {
  using pnsurvey::atan, pnsurvey::floor;
  const Vec3<P> l = cross(from.q, from.p);
  const P size = sqrt(dot(l, l));
  const P sign = select(direction < 0, P(-1), P(1));
  const P tangent = sign * dot(cross(from.q, to), l) / P(size * dot(from.q, to));
  const P angle = atan(smaller<P>(larger(tangent, -1e150), 1e150)) +
                  select(dot(from.q, to) < 0, P(kWholeTurn<P> / 2), P(0));
  const P turns = abs(anomaly) * (1 / kWholeTurn<P>);
  // Where the angle is near a whole turn, rounding decides on which side of it.
  const P whole =
      select(abs(angle) < 1e-6, floor(turns + 0.25), floor(turns) + select(angle < 0, P(1), P(0)));
  return select(size > 0, P(sign * (angle + kWholeTurn<P> * whole)), P(0));
}

/// `kepler_drift`, and its angle if that is `wanted`.
template <class T, class Spin, class P = Plain<T>>
PNSURVEY_OUTLINE P measured_drift(Phase<T, Spin>& phase, const Plain<T>& t, bool wanted) {
  if (!wanted) {
    kepler_drift(phase, t);
    return 0;
  }
  const OrbitPair<P> from = orbit_of(values_of(phase.z));
  kepler_drift(phase, t);
  const P beta = larger<P>(2 * inverse_radius(dot(from.q, from.q)) - dot(from.p, from.p), 0);
  return kepler_angle<P>(from, values_of(vec3_at(phase.z, kPosition)), t * beta * sqrt(beta), t);
}

/// Where a node's own Kepler arc leads, and the time that the node stands for.
template <class P>
struct NodeArc {
  P f, g, r, time;
};

/// What the perturbation adds between the flows.
template <class P>
struct PerturbedAngle {
  P in_plane = 0;
  /// Spins push Q out of the plane normal to L. This is for the angular speed of Kepler's orbit,
  /// with which the nodes would sweep `kepler`.
  P out_of_plane = 0, kepler = 0;

  /// From a collocation's solved stages. The step takes about the time h, and `arc_of(i, w)` is the
  /// NodeArc of node i from w.
  template <class Solver, class Start, class ArcOf>
  PNSURVEY_HOT static PerturbedAngle of(const Solver& solver, const Start& start, const P& h,
                                        const ArcOf& arc_of) {
    const std::size_t stages = solver.tableau().stages;
    const auto plain = orbit_of(values_of(start.z));
    const Vec3<P> normal = unit(cross(plain.q, plain.p));
    const auto positions = solver.template all_solved<kPosition>(start);
    P in_fixed_plane = 0;
    P tilt_squared = 0;
    for (std::size_t i = 0; i < stages; ++i) {
      const Vec3<P>& q = positions[i];
      const Vec3<P> shift = values_of(vec3_at(solver.stage(i), kPosition));
      const P u2 = 1 / dot(q, q);
      in_fixed_plane += u2 * dot(cross(q, shift), normal);
      tilt_squared += u2 * dot(shift, normal) * dot(shift, normal);
    }
    // What a tilt of the plane adds to the step's angle is of the square of their ratio.
    const P angle_squared = smaller<P>(h * h * dot(plain.p, plain.p) / dot(plain.q, plain.q), 1);
    const Mask<P> tilts = tilt_squared > P(4e-9 / static_cast<double>(stages) * angle_squared);
    if (!any(tilts)) return {in_fixed_plane};
    PerturbedAngle angle;
    const auto momenta = solver.template all_solved<kMomentum>(start);
    for (std::size_t i = 0; i < stages; ++i) {
      const OrbitPair<P> w{positions[i], momenta[i]};
      angle.add_node(w, orbit_of(values_of(solver.stage(i))), arc_of(i, w));
    }
    return {select(tilts, angle.in_plane, in_fixed_plane), select(tilts, angle.out_of_plane, P(0)),
            angle.kepler};
  }

  /// What it adds to a step whose flows swept `flows`. The faster the true motion in the plane, the
  /// less a lift lengthens it.
  [[nodiscard]] P beside(const P& flows) const {
    const P slowing = smaller<P>(larger<P>(kepler / (flows + in_plane), 0.25), 4);
    return in_plane + select(abs(out_of_plane) > 0, P(out_of_plane * slowing), P(0));
  }

 private:
  PNSURVEY_FORMULA static Vec3<P> unit(const Vec3<P>& v) {
    return combine(1 / sqrt(P(dot(v, v) + 1e-300)), v);
  }

  PNSURVEY_FORMULA void add_node(const OrbitPair<P>& w, const OrbitPair<P>& change,
                                 const NodeArc<P>& arc) {
    const Vec3<P> l = cross(w.q, w.p);
    const P size = sqrt(P(dot(l, l) + 1e-300));
    const P qq = dot(w.q, w.q);
    const P inverse = 1 / (size * qq * arc.r);  // one quotient serves for three
    const P u = inverse * size * qq;
    const P along = size * arc.time * u * u;
    const P lift = inverse * qq * dot(combine(arc.f, change.q, arc.g, change.p), l);
    const P more = sqrt(P(along * along + lift * lift)) - abs(along);
    in_plane += inverse * arc.r * dot(cross(w.q, change.q), l);
    out_of_plane += select(along < 0, P(-more), more);
    kepler += along;
  }
};

}  // namespace pnsurvey
