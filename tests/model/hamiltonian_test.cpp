#include "pnsurvey/integrate/regularised_kepler.hpp"
#include "pnsurvey/model/system.hpp"
#include "pnsurvey/number/dual.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"

namespace pnsurvey::test {
namespace {

constexpr Real kRoundOff = 200 * kEpsilon<Real>;

/// The gradient of f by automatic differentiation.
template <std::size_t N, class Function>
std::array<Real, N> differentiate(const std::array<Real, N>& at, Function f) {
  std::array<Real, N> gradient{};
  for (std::size_t k = 0; k < N; ++k) {
    std::array<Dual<Real>, N> seeded{};
    std::ranges::copy(at, seeded.begin());
    seeded[k].derivative = 1;
    gradient[k] = f(seeded).derivative;
  }
  return gradient;
}

template <Part Which, class T>
T energy_at(const Hamiltonian<Real>& hamiltonian, const Cartesian<T>& z) {
  return hamiltonian.energy<Which>(z, inverse_radius(products(orbit_of(z)).qq));
}

Cartesian<Real> random_state(Random& random) {
  const OrbitPair<Real> orbit = random.orbit();
  Cartesian<Real> z{};
  put_vec3(z, kPosition, orbit.q);
  put_vec3(z, kMomentum, orbit.p);
  put_vec3(z, kSpins, random.vector(0.5));
  put_vec3(z, kSpins + 3, random.vector(0.5));
  return z;
}

Binary random_binary(Random& random) {
  return {std::exp(random.between(-2, 2)), random.between(0.7, 4), Precession::kPhysical};
}

TEST_CASE("each term's gradient agrees with automatic differentiation") {
  Random random(1);
  for (std::size_t term = 0; term < kTermNames.size(); ++term) {
    if (!kEveryTerm.contains(static_cast<Term>(term))) continue;
    for (int trial = 0; trial < 50; ++trial) {
      CAPTURE(kTermNames[term], trial);
      const Hamiltonian<Real> hamiltonian({static_cast<Term>(term)}, random_binary(random));
      const Cartesian<Real> z = random_state(random);
      const auto expected = differentiate(
          z, [&](const auto& at) { return energy_at<Part::kPerturbation>(hamiltonian, at); });
      const Real u = inverse_radius(products(orbit_of(z)).qq);
      REQUIRE(length(expected) > 0);
      CHECK(distance(hamiltonian.gradient<Part::kPerturbation>(z, u, 1), expected) <
            kRoundOff * length(expected));
    }
  }
}

TEST_CASE("the gradient through a Kepler arc agrees with automatic differentiation") {
  Random random(2);
  for (int trial = 0; trial < 200; ++trial) {
    const Hamiltonian<Real> hamiltonian(kEveryTerm, random_binary(random));
    const Cartesian<Real> z = random_state(random);
    const Real t = random.between(-10, 10);
    const auto expected = differentiate(z, [&](auto at) {
      const auto end = kepler_flow(orbit_of(at), t);
      put_vec3(at, kPosition, end.q);
      put_vec3(at, kMomentum, end.p);
      return energy_at<Part::kPerturbation>(hamiltonian, at);
    });
    const KeplerArc<Real> arc(products(orbit_of(z)), t);
    CHECK(distance(hamiltonian.pulled_back_gradient(z, arc, 1), expected) <
          1e-15 * length(expected));
  }
}

TEST_CASE("the gradient through an arc in regularised time agrees with automatic differentiation") {
  Random random(5);
  for (int trial = 0; trial < 200; ++trial) {
    const Hamiltonian<Real> hamiltonian(kEveryTerm, random_binary(random));
    const Cartesian<Real> z = random_state(random);
    const Real s = random.between(-1, 1);
    std::array<Real, 13> with_beta{};
    std::ranges::copy(z, with_beta.begin());
    with_beta.back() = random.between(-0.1, 0.2);
    const auto expected = differentiate(with_beta, [&](const auto& variables) -> Dual<Real> {
      const OrbitPair<Dual<Real>> from = orbit_of(variables);
      const ArcFunctions<Dual<Real>> functions(variables.back(), s);
      const RegularisedArc<Dual<Real>> arc(products(from), functions);
      const auto change = arc.change(from);
      Cartesian<Dual<Real>> end;
      std::copy_n(variables.begin(), end.size(), end.begin());
      put_orbit<Dual<Real>>(end, {sum(from.q, change.q), sum(from.p, change.p)});
      return arc.radius() * energy_at<Part::kPerturbation>(hamiltonian, end);
    });
    const ArcFunctions<Real> functions(with_beta.back(), s);
    const auto [by_state, by_beta] = hamiltonian.regularised_gradient(
        z, RegularisedArc<Real>(products(orbit_of(z)), functions), 1);
    CHECK(distance(by_state, expected) < 1e-15 * length(expected));
    CHECK(abs(by_beta - expected.back()) < 1e-15 * length(expected));
  }
}

TEMPLATE_TEST_CASE("either kind of spin variable moves by dS/dt = kappa dH/dS x S", "", Spinor,
                   Canonical) {
  Random random(3);
  for (int trial = 0; trial < 100; ++trial) {
    const Binary binary = random_binary(random);
    const Cartesian<Real> z = random_state(random);
    const System<Real, TestType> system(kEveryTerm, binary, z);
    Phase<Real, TestType> phase;
    phase.set(0, z);
    REQUIRE(distance(system.cartesian(phase.z), z) < kRoundOff);

    const auto by = differentiate(
        z, [&](const auto& at) { return energy_at<Part::kWhole>(system.hamiltonian(), at); });
    Cartesian<Real> expected{};
    put_vec3(expected, kPosition, vec3_at(by, kMomentum));
    put_vec3(expected, kMomentum, opposite(vec3_at(by, kPosition)));
    for (const std::size_t spin : {kSpins, kSpins + 3}) {
      put_vec3(expected, spin, combine(binary.kappa(), cross(vec3_at(by, spin), vec3_at(z, spin))));
    }

    const auto rates = system.field(phase.z, inverse_radius(products(orbit_of(z)).qq), 1);
    State<Dual<Real>, TestType> moving;
    for (std::size_t k = 0; k < moving.size(); ++k) moving[k] = {phase.z[k], rates[k]};
    Cartesian<Real> measured{};
    std::ranges::transform(system.cartesian(moving), measured.begin(), &Dual<Real>::derivative);
    CHECK(distance(measured, expected) < kRoundOff);
  }
}

TEST_CASE("orbital elements give the ellipse that they describe") {
  Random random(4);
  for (int trial = 0; trial < 200; ++trial) {
    const Real a = std::exp(random.between(-3, 8));
    const Real e = random.between(0, 0.99);
    const Real eccentric_anomaly = random.between(-9, 9);
    const Real mean_anomaly = eccentric_anomaly - e * std::sin(eccentric_anomaly);
    const auto [q, p] = from_elements(a, e, mean_anomaly);
    CAPTURE(a, e, eccentric_anomaly);
    CHECK(abs(q.x / a - (std::cos(eccentric_anomaly) - e)) < 1e-14);
    CHECK(abs(q.y / a - sqrt(1 - e * e) * std::sin(eccentric_anomaly)) < 1e-14);
    CHECK(abs(cross(q, p).z / sqrt(a * (1 - e * e)) - 1) < 1e-16);
  }
}

}  // namespace
}  // namespace pnsurvey::test
