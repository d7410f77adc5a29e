// The effective-one-body Hamiltonian against Kerr's closed forms and against the ADM series.
#include "pnsurvey/model/orbital_frequency.hpp"
#include "pnsurvey/number/dual.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"

namespace pnsurvey::test {
namespace {

SpinPair aligned_spins(const Binary& binary, Real chi1, Real chi2) {
  const auto spin = [&](Real chi, std::size_t body) {
    return Vec3<Real>{0, 0, chi * binary.mass_fraction(body) * binary.mass_fraction(body)};
  };
  return {spin(chi1, 0), spin(chi2, 1)};
}

/// Where f changes its sign.
template <class Function>
Real bisect(Real low, Real high, const Function& f) {
  const bool rises = f(high) > 0;
  for (int halving = 0; halving < 62; ++halving) {
    const Real middle = (low + high) / 2;
    ((f(middle) > 0) == rises ? high : low) = middle;
  }
  return low;
}

TEST_CASE("for a test body the last stable orbit is Bardeen's") {
  const Binary binary{1e12, 1, Precession::kPhysical};
  for (const Real chi : {-1.0L, -0.5L, 0.0L, 0.4L, 0.7L}) {
    const Real z1 = 1 + std::cbrt(1 - chi * chi) * (std::cbrt(1 + chi) + std::cbrt(1 - chi));
    const Real z2 = sqrt(3 * chi * chi + z1 * z1);
    const Real bardeen = 3 + z2 - std::copysign(sqrt((3 - z1) * (3 + z1 + 2 * z2)), chi);

    const radial::Motion motion(Model::eob(), binary, aligned_spins(binary, chi, 0));
    const auto circle = [&](Real r) {
      return bisect(1, 6, [&](Real l) { return motion.slope(1 / r, l); });
    };
    const Real r = bisect(0.9L * bardeen, 1.2L * bardeen,
                          [&](Real at) { return circle(at + 1e-5L) - circle(at - 1e-5L); });
    CAPTURE(chi);
    CHECK(abs(r / bardeen - 1) < 1e-8);
    CHECK(abs(1 + motion.energy({1 / r, 0, circle(r)}) - sqrt(1 - 2 / (3 * bardeen))) < 1e-9);
  }
}

// The two have different coordinates, but the energy of a circle is the same function of its L.
TEST_CASE("the models differ by 1/c^8, and with spins by the 1/c^7 that the ADM model lacks") {
  for (const Real mass_ratio : {1.0L, 0.2L, 7.0L}) {
    for (const Real chi : {0.0L, 0.8L}) {
      const auto difference = [&](Real c) {
        const Binary binary{mass_ratio, c, Precession::kPhysical};
        const auto energy = [&](const Model& model) {
          const radial::Motion motion(model, binary, aligned_spins(binary, chi, chi / 2));
          return motion.energy({bisect(0.5, 2, [&](Real u) { return motion.slope(u, 1); }), 0, 1});
        };
        return energy(Model::eob()) - energy(kEveryTerm);
      };
      CAPTURE(mass_ratio, chi);
      CHECK(abs(std::log2(difference(60) / difference(120)) - (chi > 0 ? 7 : 8)) < 0.1);
    }
  }
}

TEST_CASE("the model's gradient is that of its energy, in any field") {
  Random random(3);
  for (int trial = 0; trial < 50; ++trial) {
    const Binary binary{std::exp(random.between(-2, 2)), std::exp(random.between(0, 18)),
                        Precession::kPhysical};
    const Hamiltonian<Real> hamiltonian(Model::eob(), binary);
    Cartesian<Real> z{};
    put_orbit(z, random.orbit());
    put_vec3(z, kSpins, random.vector(0.1));
    put_vec3(z, kSpins + 3, random.vector(0.1));
    Cartesian<Real> expected{};
    for (std::size_t k = 0; k < z.size(); ++k) {
      Cartesian<Dual<Real>> seeded{};
      std::ranges::copy(z, seeded.begin());
      seeded[k].derivative = 1;
      const Dual<Real> u = inverse_radius(products(orbit_of(seeded)).qq);
      expected[k] = hamiltonian.energy<Part::kPerturbation>(seeded, u).derivative;
    }
    const Real u = inverse_radius(products(orbit_of(z)).qq);
    CHECK(distance(hamiltonian.gradient<Part::kPerturbation>(z, u, 1), expected) <
          1e-16 * length(expected));
  }
}

TEST_CASE("Schwarzschild's circles have Kepler's frequency, down to the last stable one") {
  const Binary binary{1e12, 1, Precession::kPhysical};
  const auto start = [&](Real r) {
    return from_orbital_frequency(Model::eob(), binary, 1 / (r * sqrt(r)), 0, 0);
  };
  for (const Real r : {6.1L, 13.0L, 1e4L}) CHECK(abs(start(r).q.x / r - 1) < 1e-9);
  CHECK(std::isnan(start(5.9L).q.x));
}

template <class P>
struct RecordWithFlag {
  P number;
  bool flag;
};

TEST_CASE("a record with a member that its lanes would share is told from one without") {
  using record_detail::Probe;
  using record_detail::Probed;
  CHECK(sizeof(Probed<double, RecordWithFlag<double>>::Type) % sizeof(Probe) != 0);
  CHECK(sizeof(Probed<double, Phase<Dual<double>, Spinor>>::Type) ==
        sizeof(Probe) * kRecordSize<double, Phase<Dual<double>, Spinor>>);
}

}  // namespace
}  // namespace pnsurvey::test
