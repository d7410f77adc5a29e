// IRK: Gauss collocation applied to the whole Hamiltonian.
#pragma once

#include "pnsurvey/integrate/collocation.hpp"

namespace pnsurvey {

template <class T, class Spin>
class Irk {
  using P = Plain<T>;

 public:
  Collocation<T, Spin, Part::kWhole> solver;

  explicit Irk(int order) : solver(static_cast<std::size_t>(order / 2), kMostStages) {}

  PNSURVEY_OUTLINE StepOutcome<P> step(const System<P, Spin>& system, Phase<T, Spin>& phase,
                                       const StepRequest<P>& request) {
    const auto field = [&](const auto& stage) PNSURVEY_LAMBDA {
      State<T, Spin> y;
      State<T, Spin> increment = stage.direct_field(system, y, inverse_radii_[stage.index]);
      Response& response = responses_[stage.index];
      if (stage.first_sweep) {
        response = Response(orbit_of(values_of(y)), orbit_of(values_of(increment)));
      } else {
        response.anticipate(orbit_of(solver.stage(stage.index)), increment);
      }
      return increment;
    };
    return solver.step(system, phase, request, field);
  }

 private:
  /// How a stage's increment answers its own change, were the force Newtonian and of this strength.
  ///
  /// Y_i holds half of L_i, and that feedback is what slows a sweep most. Adding it at once is a
  /// simplified Newton step: it vanishes at the solution, and changes only how fast that is
  /// reached.
  struct Response {
    P mobility, pull;
    Vec3<P> q, tide;

    Response() = default;
    PNSURVEY_INLINE Response(const OrbitPair<P>& at, const OrbitPair<P>& increment) : q(at.q) {
      const P u2 = 1 / dot(q, q);
      const P p2 = dot(at.p, at.p);
      mobility = select(p2 > 0, 0.5 * dot(increment.q, at.p) / p2, P(0));
      pull = 0.5 * u2 * dot(increment.p, q);
      tide = combine(P(-3 * u2 * pull), q);
    }

    PNSURVEY_INLINE void anticipate(const OrbitPair<T>& before, State<T, Spin>& increment) const {
      const OrbitPair<T> now = orbit_of(increment);
      const Vec3<T> moved = add_scaled(now.q, mobility, difference(now.p, before.p));
      const Vec3<T> shift = difference(moved, before.q);
      const T radial = q.x * shift.x + q.y * shift.y + q.z * shift.z;
      const Vec3<T> kick{pull * shift.x + tide.x * radial, pull * shift.y + tide.y * radial,
                         pull * shift.z + tide.z * radial};
      put_vec3(increment, kPosition, add_scaled(moved, mobility, kick));
      put_vec3(increment, kMomentum, sum(now.p, kick));
    }
  };

  std::array<T, kMostStages> inverse_radii_{};
  std::array<Response, kMostStages> responses_{};
};

}  // namespace pnsurvey
