// How a stage's increment answers its own change, were the force Newtonian and of this strength.
//
// Y_i holds half of L_i, and that feedback is what slows a sweep most. Adding it at once is a
// simplified Newton step: it vanishes at the solution, and changes only how fast that is reached.
#pragma once

#include "pnsurvey/model/orbit.hpp"

namespace pnsurvey {

/// With `Regularised`, for the field of g(r) (H − E) with g = r^(3/2).
template <class P, bool Regularised>
class NewtonianResponse {
 public:
  NewtonianResponse() = default;
  PNSURVEY_FORMULA NewtonianResponse(const OrbitPair<P>& at, const OrbitPair<P>& increment,
                                     const P& u)
      : q_(at.q) {
    const P u2 = u * u;
    const P p2 = dot(at.p, at.p);
    mobility_ = select(p2 > 0, 0.5 * dot(increment.q, at.p) / p2, P(0));
    pull_ = 0.5 * u2 * dot(increment.p, q_);
    // The gradient of g stretches the motion, and halves the tide. That of H − E cancels the rest.
    tide_ = -1.5 * u2 * pull_;
    shear_ = Regularised ? combine(P(1.5 * u2 * mobility_), at.p) : combine(tide_ + tide_, q_);
  }

  /// `increment` was `before` in the last sweep. A regularised field that is not `hamiltonian` is
  /// merely g times the motion.
  template <class T, std::size_t N>
  PNSURVEY_FORMULA void anticipate(const OrbitPair<T>& before, std::array<T, N>& increment,
                                   bool hamiltonian) const {
    const OrbitPair<T> now = orbit_of(increment);
    const Vec3<T> push = difference(now.p, before.p);
    Vec3<T> moved = add_scaled(now.q, mobility_, push);
    const Vec3<T> shift = difference(moved, before.q);
    Vec3<T> kick = combine(pull_, shift);
    if constexpr (Regularised) {
      const T outwards = project(q_, shift);
      moved = along(moved, outwards, shear_);
      kick =
          along<T>(kick, hamiltonian ? -project(shear_, sum(push, kick)) : T(tide_ * outwards), q_);
    } else {
      kick = along(kick, project(q_, shift), shear_);
    }
    put_orbit<T>(increment, {add_scaled(moved, mobility_, kick), sum(now.p, kick)});
  }

  /// The change of a regularised increment when its stage's Q and P shift.
  template <class T>
  [[nodiscard]] PNSURVEY_FORMULA OrbitPair<T> to_shift(const OrbitPair<T>& shift,
                                                       bool hamiltonian) const {
    const T outwards = project(q_, shift.q);
    const Vec3<T> moved = along(combine(mobility_, shift.p), outwards, shear_);
    const Vec3<T> kick = along<T>(
        combine(pull_, shift.q), hamiltonian ? -project(shear_, shift.p) : T(tide_ * outwards), q_);
    return {sum(moved, moved), sum(kick, kick)};  // the members are for half a shift
  }

 private:
  template <class T>
  PNSURVEY_FORMULA static T project(const Vec3<P>& a, const Vec3<T>& b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
  }
  template <class U>
  PNSURVEY_FORMULA static Vec3<U> along(const Vec3<U>& base, const U& length, const Vec3<P>& v) {
    return {base.x + v.x * length, base.y + v.y * length, base.z + v.z * length};
  }

  P mobility_, pull_, tide_;
  Vec3<P> q_, shear_;
};

}  // namespace pnsurvey
