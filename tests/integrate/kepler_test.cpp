#include "pnsurvey/integrate/kepler.hpp"

#include "pnsurvey/integrate/step_angle.hpp"
#include "pnsurvey/number/dual.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"

namespace pnsurvey::test {
namespace {

/// From a periapsis at r = 1, by the classical equation of each conic, solved by bisection.
std::array<Real, 2> position_after(Real e, Real t) {
  const auto solve = [](auto rising, Real reach) {
    Real low = -reach;
    Real high = reach;
    for (int k = 0; k < 200; ++k) (rising((low + high) / 2) < 0 ? low : high) = (low + high) / 2;
    return low;
  };
  if (abs(e - 1) < 1e-9) {  // Barker's equation
    const Real d = solve([&](Real x) { return sqrt(2.0L) * (x + x * x * x / 3) - t; }, 1e3);
    return {1 - d * d, 2 * d};
  }
  const Real a = 1 / abs(1 - e);
  const Real mean = t / (a * sqrt(a));
  if (e < 1) {
    const Real anomaly = solve([&](Real x) { return x - e * std::sin(x) - mean; }, 1e5);
    return {a * (std::cos(anomaly) - e), a * sqrt(1 - e * e) * std::sin(anomaly)};
  }
  const Real anomaly = solve([&](Real x) { return e * std::sinh(x) - x - mean; }, 50);
  return {a * (e - std::cosh(anomaly)), a * sqrt(e * e - 1) * std::sinh(anomaly)};
}

TEMPLATE_TEST_CASE("the Kepler flow follows every conic forwards and backwards", "", double,
                   long double) {
  using T = TestType;
  for (const Real wanted : {0.0L, 1e-8L, 0.3L, 0.9L, 0.999L, 1 - 1e-10L, 1.0L, 1 + 1e-10L, 1.001L,
                            2.0L, 10.0L, 100.0L}) {
    for (const T t : {-1e4, -300.0, -7.0, -0.5, -1e-9, 0.0, 1e-9, 0.5, 7.0, 300.0, 1e4}) {
      const auto speed = static_cast<T>(sqrt(1 + wanted));
      const Real e = static_cast<Real>(speed) * speed - 1;
      CAPTURE(wanted, t);
      const OrbitPair<T> start{{1, 0, 0}, {0, speed, 0}};
      const OrbitPair<T> end = kepler_flow(start, t);
      const std::array<Real, 2> expected = position_after(e, t);
      // A rounding error of the energy shifts the phase in proportion to the time. Near e = 1 the
      // parabola stands in for the orbit, and differs from it by |e − 1| r².
      const Real r = length(expected);
      const Real round_off = 100 * kEpsilon<T> * (r + abs(t));
      const Real near_parabola = abs(e - 1) < 1e-9 ? abs(e - 1) * r * r : 1e-18 / abs(e - 1) * r;
      CHECK(distance(std::array{end.q.x, end.q.y}, expected) <= round_off + near_parabola);
      CHECK(abs(cross(end.q, end.p).z - speed) <= round_off * speed);
      CHECK(distance(flat(kepler_flow(end, -t)), flat(start)) <= round_off * (r + abs(t)) * speed);
    }
  }
}

TEST_CASE("the transposed Jacobian product agrees with automatic differentiation") {
  Random random(5);
  for (int trial = 0; trial < 500; ++trial) {
    const OrbitPair<Real> start = random.orbit();
    const OrbitPair<Real> by_end{random.vector(1), random.vector(1)};
    const Real t = random.between(-1, 1) * std::exp(random.between(-3, 7));
    std::array<Real, 6> expected{};
    for (std::size_t k = 0; k < expected.size(); ++k) {
      std::array<Dual<Real>, 6> seeded{};
      std::ranges::copy(flat(start), seeded.begin());
      seeded[k].derivative = 1;
      const auto end = flat(kepler_flow(orbit_of(seeded), t));
      for (std::size_t j = 0; j < end.size(); ++j)
        expected[k] += flat(by_end)[j] * end[j].derivative;
    }
    CAPTURE(trial, t);
    const KeplerArc<Real> arc(products(start), t);
    CHECK(distance(flat(arc.pull_back(start, by_end)), expected) < 1e-14 * length(expected));
  }
}

TEST_CASE("an arc resumed from a nearby one errs by the square of the distance") {
  Random random(6);
  for (int trial = 0; trial < 100; ++trial) {
    const OrbitPair<Real> start = random.orbit();
    const Real t = random.between(-5, 5);
    const auto hint = KeplerArc<Real>(products(start), t).hint();
    for (const Real shift : {1e-7L, 1e-4L}) {
      const OrbitPair<Real> moved{sum(start.q, random.vector(10 * shift)), start.p};
      const KeplerArc<Real> resumed(products(moved), t, hint, 0.02);
      CHECK(distance(flat(resumed.change(moved)),
                     flat(KeplerArc<Real>(products(moved), t).change(moved))) <
            100 * shift * shift);
    }
  }
}

TEST_CASE("a flow's angle counts its whole turns") {
  for (const double t : {-20.0, -1.0, 0.5, 4.0, 100.0}) {
    Phase<double, Spinor> circle;
    circle.set(0, {1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0});
    StepAngle<double> angle;
    angle.begin(circle.z, t);
    kepler_drift(circle, t);
    CHECK(abs(angle.whole(circle.z) - t) < 1e-12);
  }
}

TEST_CASE("the Kepler solver ends with NaN where there is no answer") {
  CHECK(std::isnan(kepler_flow<double>({{0, 0, 0}, {0, 1, 0}}, 1).q.x));
  CHECK(std::isnan(kepler_flow<double>({{1, 0, 0}, {0, kNotANumber<double>, 0}}, 1).q.x));
  CHECK(std::isnan(kepler_flow<double>({{1, 0, 0}, {0, 1, 0}}, 1e300).q.x));
}

}  // namespace
}  // namespace pnsurvey::test
