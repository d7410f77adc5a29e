#include "pnsurvey/model/radial_elements.hpp"

#include "pnsurvey/integrate/integrator.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"

namespace pnsurvey::test {
namespace {

constexpr Real kPi = std::numbers::pi;
constexpr Binary kClose{0.5, 1, Precession::kPhysical};

SpinPair spins_of(const Binary& binary, Real chi, Real tilt1, Real tilt2, Real azimuth = 0) {
  const auto spin = [&](std::size_t body, Real tilt) {
    const Real fraction = binary.mass_fraction(body);
    return spin_from_tilt(chi * fraction * fraction, azimuth, tilt);
  };
  return {spin(0, tilt1), spin(1, tilt2)};
}

/// The extremes of r over `turns` Newtonian periods, in steps that follow the local time scale.
/// Each turning point is located by the secant method on dr/dt.
TurningPoints integrated(TermSet terms, const Binary& binary, const OrbitPair<Real>& orbit,
                         const SpinPair& spins, Real a, Real turns = 1.6) {
  Cartesian<Real> start;
  put_vec3(start, kPosition, orbit.q);
  put_vec3(start, kMomentum, orbit.p);
  put_vec3(start, kSpins, spins[0]);
  put_vec3(start, kSpins + 3, spins[1]);
  const System<Real> system(terms, binary, start);
  const Hamiltonian<Real> hamiltonian(terms, binary);
  Integrator<Real> integrator({Family::kIrk, 16});
  using State = Phase<Real, Spinor>;
  bool converged = true;
  const auto after = [&](State state, Real h) {
    converged = integrator.step(system, state, {.h = h}).converged && converged;
    return state;
  };
  const auto radius = [&](const State& state) {
    return 1 / radial::to_polar(orbit_of(system.cartesian(state.z))).u;
  };
  const auto r_dr_dt = [&](const State& state) {
    const Cartesian<Real> z = system.cartesian(state.z);
    const Vec3<Real> velocity = orbit_of(hamiltonian.gradient(z, 1 / radius(state), Real(1))).p;
    return dot(orbit_of(z).q, velocity);
  };

  State state;
  state.set(0, start);
  TurningPoints found{radius(state), radius(state)};
  const auto note = [&](Real r) {
    found = {std::min(found.periapsis, r), std::max(found.apoapsis, r)};
  };
  for (Real t = 0; t < turns * 2 * kPi * a * sqrt(a) && converged;) {
    const Real h = 0.07L * radius(state) * sqrt(radius(state));
    const State next = after(state, h);
    std::array<Real, 2> time{0, h};
    std::array<Real, 2> rate{r_dr_dt(state), r_dr_dt(next)};
    const bool turned = rate[0] * rate[1] < 0;
    for (int k = 0; turned && k < 6 && rate[0] != rate[1]; ++k) {
      const Real root = time[1] - rate[1] * (time[1] - time[0]) / (rate[1] - rate[0]);
      time = {time[1], std::clamp(root, Real(0), h)};
      const State there = after(state, time[1]);
      rate = {rate[1], r_dr_dt(there)};
      note(radius(there));
    }
    state = next;
    note(radius(state));
    t += h;
  }
  REQUIRE(converged);
  return found;
}

Real miss(const TurningPoints& found, Real a, Real e) {
  return std::max(abs(found.periapsis / (a * (1 - e)) - 1),
                  abs(found.apoapsis / (a * (1 + e)) - 1));
}

bool exists(const OrbitPair<Real>& orbit) { return is_finite(length(flat(orbit))); }

TEST_CASE("radial elements give their turning points to round-off with aligned spins") {
  Random random(1);
  int cases = 0;
  for (const Real c : {1.0L, 3.0L, 100.0L, 1e6L}) {
    for (const Real e : {0.0L, 1e-14L, 1e-9L, 1e-5L, 0.01L, 0.3L, 0.9L, 0.99L}) {
      for (const Real anomaly : {0.0L, kPi, 1e-7L, random.between(-7, 7)}) {
        const Binary binary{random.between(0.2, 3), c, Precession::kPhysical};
        const TermSet terms = ++cases % 3 == 0 ? kPaperTerms : kEveryTerm;
        const SpinPair spins{
            {{0, 0, random.between(-0.1, 0.1)}, {0, 0, random.between(-0.1, 0.1)}}};
        const Real a = random.between(15, 40) / (1 - e);
        const auto start = from_radial_elements(terms, binary, a, e, anomaly, spins);
        CAPTURE(c, e, anomaly, a);
        REQUIRE(exists(start));
        CHECK(miss(integrated(terms, binary, start, spins, a), a, e) < 2e-16 / (1 - e));
        CHECK(miss(turning_points(terms, binary, start, spins), a, e) < 1e-8);

        const OrbitPair<Real> ellipse = from_elements(a, e, anomaly);
        CHECK(distance(flat<Real>({start.q, {}}), flat<Real>({ellipse.q, {}})) < 1e-17 * a);
        CHECK(cross(start.q, start.p).z > 0);
        if (e > 1e-3) CHECK(dot(start.q, start.p) * dot(ellipse.q, ellipse.p) >= 0);
      }
    }
  }
}

TEST_CASE("radial elements are Newtonian ones when there are no terms") {
  Random random(2);
  for (int k = 0; k < 100; ++k) {
    const Real a = random.between(0.1, 100);
    const Real e = random.between(0, 0.99);
    const Real anomaly = random.between(-7, 7);
    const auto ellipse = flat(from_elements(a, e, anomaly));
    CHECK(distance(flat(from_radial_elements({}, {}, a, e, anomaly)), ellipse) <
          1e-17 * length(ellipse));
  }
}

TEST_CASE("the circle at r = 20 has the known momentum, and Newton's falls to 12.7") {
  const auto circle = from_radial_elements(kPaperTerms, kClose, 20, 0, 0);
  CHECK(abs(circle.p.y - 0.24670) < 5e-6);
  CHECK(circle.p.x == 0);
  const auto newtonian = from_elements(20, 0, 0);
  const TurningPoints found = turning_points(kPaperTerms, kClose, newtonian);
  CHECK(abs(found.periapsis - 12.7) < 0.05);
  CHECK(abs(found.periapsis - integrated(kPaperTerms, kClose, newtonian, {}, 20).periapsis) < 1e-6);
  CHECK(abs(found.apoapsis - 20) < 1e-6);
}

TEST_CASE("a test mass on a wide circle has Schwarzschild's angular momentum") {
  const Real isotropic = 1000;
  const Real r = isotropic * (1 + 0.5L / isotropic) * (1 + 0.5L / isotropic);
  const auto circle = from_radial_elements(kEveryTerm, {1e-15L, 1}, isotropic, 0, 0);
  // The first term left out is of relative order 1/r⁴, with a coefficient of some tens.
  CHECK(abs(cross(circle.q, circle.p).z / (r / sqrt(r - 3)) - 1) < 1e-10);
}

TEST_CASE("with tilted spins the turning points miss by little more than the forced wobble") {
  const Binary binary{1, 1, Precession::kPhysical};
  Random random(3);
  for (const Real e : {0.0L, 0.3L, 0.9L}) {
    for (int k = 0; k < 6; ++k) {
      const SpinPair spins = spins_of(binary, 1, kPi / 2, kPi / 2, random.between(0, 7));
      const Real a = 60 / (1 - e);
      const auto start = from_radial_elements(kEveryTerm, binary, a, e, k * kPi / 3, spins);
      // r wobbles by S0²/(4 c⁴ p), where p is the semi-latus rectum and here S0 = 1.
      const Real wobble = 1 / (4 * a * (1 - e * e)) / (a * (1 - e));
      CAPTURE(e, k);
      CHECK(miss(integrated(kEveryTerm, binary, start, spins, a, 4), a, e) < 2 * wobble);
    }
  }
}

TEST_CASE("radial elements give a true orbit or NaN, however strong the field") {
  Random random(4);
  int orbits = 0;
  int refusals = 0;
  for (const TermSet terms : {TermSet{Term::k1pn}, kPaperTerms, kEveryTerm}) {
    for (int k = 0; k < 40; ++k) {
      const Binary binary{random.between(0.1, 1), 1, Precession::kPhysical};
      const SpinPair spins = spins_of(binary, random.between(-1, 1), 0, 0);
      const Real e = k % 4 == 0 ? 0 : random.between(0, 0.9);
      const Real a = random.between(1, 12) / (1 - e);
      const auto start = from_radial_elements(terms, binary, a, e, random.between(0, 7), spins);
      if (!exists(start)) {
        ++refusals;
        for (const Real part : flat(start)) CHECK(std::isnan(part));
        continue;
      }
      ++orbits;
      CAPTURE(a, e, k);
      CHECK(miss(integrated(terms, binary, start, spins, a, 6), a, e) < 1e-9);
    }
  }
  CHECK(orbits > 30);
  CHECK(refusals > 10);
}

TEST_CASE("turning points show a plunge and an escape") {
  CHECK(turning_points({Term::k1pn}, kClose, from_elements(8, 0.5, kPi)).periapsis == 0);
  const TurningPoints flyby = turning_points(kPaperTerms, kClose, {{100, 0, 0}, {0, 0.2, 0}});
  CHECK(flyby.apoapsis == kInfinity<Real>);
  CHECK(abs(flyby.periapsis - 100) < 1e-6);
}

}  // namespace
}  // namespace pnsurvey::test
