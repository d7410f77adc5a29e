// Invariants from which any function of Q, P, S1 and S2 that keeps parity can be built. A term of
// these has the members of one in invariants.hpp.
#pragma once

#include "pnsurvey/model/orbit.hpp"

namespace pnsurvey {

template <class T>
struct Projections {
  T p2;                 ///< P·P
  T w;                  ///< N·P
  T u;                  ///< 1/r
  std::array<T, 2> ns;  ///< N·S1, N·S2
  std::array<T, 2> ps;  ///< P·S1, P·S2
  std::array<T, 2> ls;  ///< L·S1, L·S2
  std::array<T, 2> ss;  ///< S1·S1, S2·S2
  T s1s2;
  T l2{};  ///< L·L
};

template <class T>
struct ProjectionSum {
  T energy;
  Projections<T> partial;  ///< of the energy by each projection
};

/// A function's value and its gradient.
template <class T>
struct Slope {
  T energy;
  Cartesian<T> gradient;
};

/// At z, where u is 1/r.
template <class T>
PNSURVEY_FORMULA Projections<T> projections(const Cartesian<T>& z, const T& u) {
  const auto [q, p] = orbit_of(z);
  const std::array<Vec3<T>, 2> s{vec3_at(z, kSpins), vec3_at(z, kSpins + 3)};
  const Vec3<T> n = combine(u, q);
  const Vec3<T> l = cross(q, p);
  const auto with_spins = [&](const Vec3<T>& v) PNSURVEY_LAMBDA {
    return std::array{dot(v, s[0]), dot(v, s[1])};
  };
  return {dot(p, p),
          dot(n, p),
          u,
          with_spins(n),
          with_spins(p),
          with_spins(l),
          {dot(s[0], s[0]), dot(s[1], s[1])},
          dot(s[0], s[1]),
          dot(l, l)};
}

/// The chain rule from the projections to the vectors.
template <class T>
PNSURVEY_FORMULA Slope<T> slope_from(const ProjectionSum<T>& sum, const Cartesian<T>& z,
                                     const T& u) {
  const auto [q, p] = orbit_of(z);
  const std::array<Vec3<T>, 2> s{vec3_at(z, kSpins), vec3_at(z, kSpins + 3)};
  const Vec3<T> n = combine(u, q);
  const Vec3<T> l = cross(q, p);
  const Projections<T>& by = sum.partial;
  const Vec3<T> by_n = combine(by.w, p, by.ns[0], s[0], by.ns[1], s[1]);
  const Vec3<T> by_l = combine(by.ls[0], s[0], by.ls[1], s[1], by.l2 + by.l2, l);
  const T inwards = u * (dot(by_n, n) + u * by.u);
  Slope<T> slope;
  slope.energy = sum.energy;
  put_vec3(slope.gradient, kPosition, add_scaled(cross(p, by_l), u, by_n, T(-inwards), n));
  put_vec3(slope.gradient, kMomentum,
           add_scaled(cross(by_l, q), by.p2 + by.p2, p, by.w, n, by.ps[0], s[0], by.ps[1], s[1]));
  PNSURVEY_UNROLL
  for (std::size_t i = 0; i < 2; ++i) {
    put_vec3(slope.gradient, kSpins + 3 * i,
             combine(by.ns[i], n, by.ps[i], p, by.ls[i], l, by.ss[i] + by.ss[i], s[i], by.s1s2,
                     s[1 - i]));
  }
  return slope;
}

/// The sum of `terms` at z, where u is 1/r.
template <class Terms, class T>
Slope<T> slope_of(const Terms& terms, const Cartesian<T>& z, const T& u) {
  ProjectionSum<T> sum{};
  terms.add_to(sum, projections(z, u));
  return slope_from(sum, z, u);
}

}  // namespace pnsurvey
