// Orbits whose energy is near zero, and those that would plunge if they had the time.
#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

TEST_CASE("a parabola follows Barker's equation at any tolerance") {
  const Keys parabola{"mass_ratio=1", "c=10", "terms=[]", "qx=2", "py=1", "t_end=1e4"};
  // t = 4 (D + D³/3) and r = 2 (1 + D²).
  const double cube_root = std::cbrt(3750 + sqrt(3750.0 * 3750 + 1));
  const double r = 2 * (1 + std::pow(cube_root - 1 / cube_root, 2));
  for (const Keys& choice : {Keys{}, Keys{"energy_tolerance=1e-6"}, Keys{"energy_tolerance=1e-14"},
                             Keys{"method=TIRK16"}, Keys{"step=1", "energy_tolerance=1e-10"}}) {
    const RunResult run = run_one(parabola + choice);
    CAPTURE(choice);
    REQUIRE(run.status == Status::kOk);
    CHECK(abs(run.r_max / r - 1) < 1e-11);
    CHECK(run.energy_scale >= 1e-4 / 2);
    CHECK(std::isfinite(run.energy_round_off));
  }
}

TEST_CASE("a capture merges when scipy's DOP853 has it merge") {
  const RunResult run = run_one({"mass_ratio=1", "c=1", "terms=[1pn,2pn,2.5pn]", "qx=1e4",
                                 "px=-0.01416", "py=7e-4", "t_end=1e12", "plunge_radius=6"});
  REQUIRE(run.status == Status::kPlunged);
  CHECK(abs(run.t_final - 4890869.68) < 0.01);
}

TEST_CASE("slow encounters finish by default, as accurately as other orbits") {
  Random random(4);
  for (int trial = 0; trial < 48; ++trial) {
    const bool radiates = trial % 2 == 0;
    const auto speed = static_cast<double>(std::pow(10, random.between(-4.5, -3)));
    const auto across = static_cast<double>(sqrt(2 * random.between(15, 30))) / 1e5;
    const double inwards = sqrt(speed * speed + 2e-5 - across * across);
    const Keys keys{"mass_ratio=0.7",
                    "c=1",
                    "precession=physical",
                    "chi1=0.8",
                    "tilt1=1",
                    "qx=1e5",
                    fmt::format("px={}", -inwards),
                    fmt::format("py={}", across),
                    "plunge_radius=6",
                    "chaos=false",
                    fmt::format("radiation={}", radiates),
                    radiates ? "t_end=1e14" : "t_end=3e7"};
    const RunResult run = run_one(keys);
    CAPTURE(keys);
    REQUIRE(run.status == (radiates ? Status::kPlunged : Status::kOk));
    CHECK(run.energy_error_max <= 1e-10 * run.energy_scale);
    if (trial >= 8) continue;
    const RunResult reference = reference_for(keys + Keys{"t_end=3e7"});
    const RunResult early = run_one(keys + Keys{"t_end=3e7"});
    REQUIRE(early.status == reference.status);
    if (early.status != Status::kOk) continue;
    CHECK(distance(early.final_state, reference.final_state) < 1e-8 * early.r_max);
  }
}

TEST_CASE("any other orbit's tolerance is relative to its energy") {
  for (const char* more : {"eccentricity=0", "eccentricity=0.999", "radiation=true"}) {
    const RunResult run =
        run_one({"mass_ratio=1", "c=10", "semi_major_axis=200", "orbits=3", more});
    CHECK(run.energy_scale == abs(run.energy));
  }
}

TEST_CASE("plunge_radius = 0 costs nothing to an orbit that stays far out") {
  const Keys would_plunge{"mass_ratio=0.1826",
                          "c=1",
                          "precession=physical",
                          "terms=[1pn,2pn,3pn,so,ss]",
                          "semi_major_axis=11.91",
                          "eccentricity=0.5",
                          "chi1=1",
                          "tilt1=0.2757",
                          "t_end=100"};
  for (const Keys& keys : {would_plunge, Keys{"mass_ratio=1", "c=1", "qx=1e3", "t_end=3e4"},
                           Keys{"mass_ratio=1", "c=1e4", "qx=100", "t_end=500"},
                           Keys{"mass_ratio=1", "c=1", "qx=100", "radiation=true", "t_end=500"}}) {
    const RunResult usual = run_one(keys);
    const RunResult free = run_one(keys + Keys{"plunge_radius=0"});
    CAPTURE(keys);
    REQUIRE(free.status == Status::kOk);
    CHECK(orbit_bits(free) == orbit_bits(usual));
    CHECK(free.step_used > free.t_final / 1000);
  }
}

TEST_CASE("a fall under a tide far stronger than Newton's term ends as a plunge") {
  for (const char* tide : {"-1e4/r^6", "-1e6/r^6", "-1e9/r^6", "-1e6*exp(-r)"}) {
    const Keys keys{"mass_ratio=1", "c=1",        "qx=30",
                    "py=0.1",       "t_end=5000", fmt::format("extra_hamiltonian={}", tide)};
    const RunResult run = run_one(keys);
    CAPTURE(tide);
    REQUIRE(run.status == Status::kPlunged);
    CHECK(abs(run.r_min - 1) < 1e-6);
    CHECK(run.energy_error_max <= 1e-10 * run.energy_scale);
    // The tide's own size at the plunge, of which H is the small remainder, bounds the scale.
    const double momentum = std::hypot(run.final_state[3], run.final_state[4]);
    CHECK(run.energy_scale < 1e-4 * std::pow(momentum, 6));
    const RunResult other = run_one(keys + Keys{"method=TIRK12"});
    REQUIRE(other.status == Status::kPlunged);
    CHECK(abs(run.t_final / other.t_final - 1) < 1e-9);
  }
}

TEST_CASE("a formula that takes the kinetic energy away leaves Q still, and the run ends") {
  const RunResult run = run_one({"mass_ratio=1", "c=1", "terms=[]", "extra_hamiltonian=-0.5*p2",
                                 "qx=6", "qy=8", "py=0.25", "plunge_radius=0", "t_end=1000"});
  REQUIRE(run.status == Status::kOk);
  // dP/dt = −Q/r³.
  CHECK(distance(run.final_state, std::vector<double>{6, 8, 0, -6, -7.75, 0, 0, 0, 0, 0, 0, 0}) <
        1e-10);
}

}  // namespace
}  // namespace pnsurvey::test
