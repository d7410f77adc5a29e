// Turning points and crossings between steps, against Kepler's closed forms.
#include <fmt/format.h>

#include <numbers>

#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

constexpr double kPi = std::numbers::pi;

/// With a = 1, from the periapsis.
double time_to_radius(double e, double r) {
  const double anomaly = std::acos((1 - r) / e);
  return anomaly - e * std::sin(anomaly);
}

Keys kepler_orbit(double e, double mean_anomaly) {
  return {"mass_ratio=1",
          "c=100",
          "terms=[]",
          "semi_major_axis=1",
          "chaos=false",
          fmt::format("eccentricity={}", e),
          fmt::format("mean_anomaly={}", mean_anomaly)};
}

/// Without a perturbation the first three are exact at any step, however little of r it shows.
std::vector<Keys> choices(Random& random) {
  const std::string few = fmt::format("steps_per_orbit={}", static_cast<int>(random.between(1, 9)));
  return {{"method=FCRK8", few},
          {"method=Semi4", few},
          {"method=TFCRK4", few},
          {"method=IRK12", few, "energy_tolerance=1e-12"},
          {"method=TIRK16", few, "energy_tolerance=1e-12"},
          {}};
}

TEST_CASE("r_min and r_max are the orbit's own, wherever the steps fall") {
  Random random(1);
  for (int trial = 0; trial < 20; ++trial) {
    const auto e = static_cast<double>(random.between(0.01, 0.95));
    const Keys orbit =
        kepler_orbit(e, static_cast<double>(random.between(0, 6))) + Keys{"orbits=3"};
    for (const Keys& choice : choices(random)) {
      const RunResult run = run_one(orbit + choice);
      CAPTURE(orbit, choice);
      REQUIRE(run.status == Status::kOk);
      CHECK(abs(run.r_min / (1 - e) - 1) < 1e-4);
      CHECK(abs(run.r_max / (1 + e) - 1) < 1e-4);
    }
  }
}

TEST_CASE("a plunge or an escape ends at the crossing, even one that lies between two steps") {
  Random random(2);
  for (int trial = 0; trial < 20; ++trial) {
    const auto e = static_cast<double>(random.between(0.1, 0.95));
    const auto depth = static_cast<double>(std::exp(random.between(-9, -2)));
    const bool plunges = trial % 2 == 0;
    const double radius = plunges ? (1 - e) * (1 + depth) : 1 + e * (1 - depth);
    const double start = plunges ? 2.5 : 0.4;
    const double time =
        (plunges ? 2 * kPi - time_to_radius(e, radius) : time_to_radius(e, radius)) - start;
    const Keys orbit =
        kepler_orbit(e, start) +
        Keys{"orbits=3", fmt::format("{}_radius={}", plunges ? "plunge" : "escape", radius)};
    for (const Keys& choice : choices(random)) {
      const RunResult run = run_one(orbit + choice);
      CAPTURE(orbit, choice);
      REQUIRE(run.status == (plunges ? Status::kPlunged : Status::kEscaped));
      const auto& q = run.final_state;
      CHECK(abs(run.t_final - time) < 1e-8);
      CHECK(abs(std::hypot(q[0], q[1], q[2]) / radius - 1) < 1e-12);
      CHECK(abs((plunges ? run.r_min : run.r_max) / radius - 1) < 1e-9);
    }
  }
}

TEST_CASE("radii that are not crossed change nothing") {
  const Keys keys = paper_orbit() + Keys{"t_end=3000"};
  const RunResult free = run_one(keys);
  const RunResult watched =
      run_one(keys + Keys{fmt::format("plunge_radius={}", free.r_min * 0.9999),
                          fmt::format("escape_radius={}", free.r_max * 1.0001)});
  CHECK(watched.status == Status::kOk);
  CHECK(watched.final_state == free.final_state);
}

TEST_CASE("a start at an apoapsis beyond the escape radius falls in, and escapes on its way back") {
  const Keys ellipses{"mass_ratio=1",
                      "c=1",
                      "terms=[]",
                      "semi_major_axis={from=20, to=24, count=50}",
                      "eccentricity=[0.2,0.5,0.8]",
                      "escape_radius=20",
                      "orbits=2"};
  for (const Keys& method : {Keys{}, Keys{"method=TIRK12"}, Keys{"steps_per_orbit=100"}}) {
    for (const RunResult& run : run_all(ellipses + method)) {
      const double period = 2 * std::numbers::pi * std::pow(-2 * run.energy, -1.5);
      REQUIRE(run.status == Status::kEscaped);
      CHECK(run.t_final > period / 2);
      CHECK(run.t_final < period);
    }
  }
}

TEST_CASE("a start beyond the escape radius has escaped only if it is leaving") {
  const Keys keys{"mass_ratio=1", "c=1", "qx=-500", "qy=40", "escape_radius=400", "t_end=1e4"};
  const RunResult falling = run_one(keys + Keys{"px=0.2"});
  CHECK(falling.status == Status::kEscaped);
  CHECK(falling.r_min < 40);
  CHECK(falling.t_final > 3000);
  const RunResult leaving = run_one(keys + Keys{"px=-0.2"});
  CHECK(leaving.status == Status::kEscaped);
  CHECK(leaving.t_final == 0);
}

TEST_CASE("a flyby may be followed for far longer than 1e13 of its first steps") {
  const RunResult run = run_one({"mass_ratio=1", "c=1", "terms=[]", "qx=10", "py=1", "t_end=1e30"});
  REQUIRE(run.status == Status::kOk);
  CHECK(abs(run.r_max / (1e30 * sqrt(0.8)) - 1) < 1e-9);
}

TEST_CASE("samples after a plunge are not computed") {
  const RunResult run =
      run_one(paper_orbit() + Keys{"py=0.15", "plunge_radius=15", "t_end=2000", "samples=500"});
  REQUIRE(run.status == Status::kPlunged);
  CHECK(static_cast<double>(run.energy_error_history.size()) == std::floor(run.t_final / 4));
}

}  // namespace
}  // namespace pnsurvey::test
