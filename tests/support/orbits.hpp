// Starting points and small tools for the tests of the library.
#pragma once

#include <random>

#include "pnsurvey/model/elements.hpp"

namespace pnsurvey::test {

using Real = long double;

/// Of the Hamiltonian, that is: radiation is a force.
inline constexpr TermSet kEveryTerm{Term::k1pn,        Term::k2pn,          Term::k3pn,
                                    Term::kSpinOrbit,  Term::kSpinOrbitNlo, Term::kSpinSpin,
                                    Term::kSpinSpinNlo};

/// An inclined eccentric orbit with large tilted spins, so that no symmetry hides a mistake.
inline constexpr Cartesian<Real> kGenericStart{14,   1,    -2,   0.02, 0.28, 0.06,
                                               0.12, 0.05, 0.08, -0.2, 0.3,  0.15};

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  Real between(Real low, Real high) {
    return std::uniform_real_distribution<Real>(low, high)(engine_);
  }
  Vec3<Real> vector(Real size) {
    return {between(-size, size), between(-size, size), between(-size, size)};
  }
  /// Bound and unbound orbits alike, clear of the centre.
  OrbitPair<Real> orbit() { return {sum<Real>({9, 0, 0}, vector(5)), vector(0.4)}; }

 private:
  std::mt19937_64 engine_;
};

template <class A, class B>
Real distance(const A& a, const B& b) {
  Real total = 0;
  for (std::size_t k = 0; k < a.size(); ++k) total += (a[k] - b[k]) * (a[k] - b[k]);
  return sqrt(total);
}

template <class T>
std::array<T, 6> flat(const OrbitPair<T>& orbit) {
  return {orbit.q.x, orbit.q.y, orbit.q.z, orbit.p.x, orbit.p.y, orbit.p.z};
}

template <class A>
Real length(const A& a) {
  return distance(a, A{});
}

}  // namespace pnsurvey::test
