// The last short way to a periapsis, along the tangent.
#pragma once

#include "kernel/deviations.hpp"
#include "kernel/lane_vector.hpp"

namespace pnsurvey {

/// Takes those of the `seeking` lanes that are very near a plain one. r dr/dt is all but odd about
/// a periapsis, so the error is of the cube of the distance, with a small share of its square from
/// the spins. The lanes that a short step would take that near seek on, and its time is returned.
template <class P, class Spin>
PNSURVEY_COLD P take_passages_near(const System<P, Spin>& system, const Phase<P, Spin>& phase,
                                   Mask<P>& seeking, ReachedPassages& passages) {
  constexpr double kFarthestAngle = 3e-4;
  constexpr double kFarthestForAStep = 0.1;
  constexpr double kLeastEccentricity = 0.01;
  const State<P, Spin> motion = system.motion(phase.z);
  const Vec3<P> q = vec3_at(phase.z, kPosition);
  const Vec3<P> v = vec3_at(motion, kPosition);
  const Vec3<P> swept = cross(q, v);
  const P angle_rate = sqrt(dot(swept, swept)) / dot(q, q);
  const P nudge = 1e-7 / angle_rate;
  State<P, Spin> later;
  for (std::size_t k = 0; k < later.size(); ++k) later[k] = phase.z[k] + nudge * motion[k];
  const P slope =
      (dot(vec3_at(later, kPosition), vec3_at(system.motion(later), kPosition)) - dot(q, v)) /
      nudge;
  const P delay = -dot(q, v) / slope;
  const P distance = abs(delay) * angle_rate;
  seeking = seeking && distance < kFarthestForAStep && slope > P(kLeastEccentricity * dot(v, v));
  const Mask<P> near = seeking && distance < kFarthestAngle;
  seeking = seeking && !near;

  const P time = phase.clock.time + (phase.clock.carry + delay);
  const P angle = phase.angle + delay * angle_rate;
  const Cartesian<P> state = system.cartesian(phase.z);
  for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) {
    if (!get_lane(near, lane)) continue;
    const auto of = [lane](const P& x) { return static_cast<double>(get_lane(x, lane)); };
    passages[lane] = {
        of(time), of(slope), {in_lane(state, lane), {of(v.x), of(v.y), of(v.z)}, 0, 0, of(angle)}};
  }
  return delay;
}

}  // namespace pnsurvey
