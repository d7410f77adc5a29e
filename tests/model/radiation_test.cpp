// Radiation reaction against Peters (1964).
#include <fmt/format.h>

#include "kernel/step_choice.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

TEST_CASE("a and e decay at Peters' rates") {
  constexpr double kC = 100;
  constexpr double kEta = 2.0 / 9;
  for (const Keys& choice : {Keys{}, Keys{"method=IRK16", "steps_per_orbit=1000"}}) {
    for (const double e : {0.05, 0.3, 0.6, 0.9}) {
      const RunResult run =
          run_one(choice + Keys{"mass_ratio=0.5", "c=100", "terms=[2.5pn]", "semi_major_axis=1",
                                "orbits=3", "mean_anomaly=3.141592653589793",
                                fmt::format("eccentricity={}", e), "chaos=false"});
      REQUIRE(run.status == Status::kOk);
      const auto& z = run.final_state;
      const double a = 1 / (2 / std::hypot(z[0], z[1]) - z[3] * z[3] - z[4] * z[4]);
      const double l = z[0] * z[4] - z[1] * z[3];
      const double e2 = e * e;
      const double scale = kEta * std::pow(kC, -5) * run.t_final;
      const double a_change =
          -64.0 / 5 * scale * (1 + 73 * e2 / 24 + 37 * e2 * e2 / 96) / std::pow(1 - e2, 3.5);
      const double e_change =
          -304.0 / 15 * scale * e * (1 + 121 * e2 / 304) / std::pow(1 - e2, 2.5);
      CAPTURE(choice, e);
      CHECK(abs((a - 1) / a_change - 1) < 1e-4);
      CHECK(abs((sqrt(1 - l * l / a) - e) / e_change - 1) < 1e-4);
      CHECK(abs(run.radiated_energy / (-a_change / 2) - 1) < 1e-4);
      CHECK(abs(run.radiated_angular_momentum.at(2) / (sqrt(1 - e2) - l) - 1) < 1e-4);
    }
  }
}

TEST_CASE("an inspiral from r = 100 to 6 keeps its balances, at a steady cost for each orbit") {
  const Keys keys{"mass_ratio=1",
                  "c=1",
                  "elements=radial",
                  "semi_major_axis=100",
                  "eccentricity=0",
                  "terms=[1pn,2pn,so,ss,2.5pn]",
                  "precession=physical",
                  "chi1=0.6",
                  "tilt1=1",
                  "t_end=2e7",
                  "chaos=false"};
  const RunResult early = run_one(keys + Keys{"plunge_radius=90"});
  const RunResult run = run_one(keys + Keys{"plunge_radius=6"});
  REQUIRE(run.status == Status::kPlunged);
  CHECK(abs(std::hypot(run.final_state[0], run.final_state[1], run.final_state[2]) - 6) < 1e-10);
  CHECK(abs(run.t_final / (5e8 / 256 / 0.25) - 1) < 0.15);  // Peters' time, of leading order
  CHECK(run.energy_error_max <= 1e-10 * abs(run.energy));
  CHECK(run.radiated_energy > 10 * abs(run.energy));
  CHECK(run.angular_momentum_error_max < 1e-10);
  // A step in regularised time is a fixed share of an orbit, unless it has been shortened.
  CHECK(run.step_used > early.step_used / 3);
  CHECK(run.iterations < 1.5 * early.iterations);
}

TEST_CASE("an inspiral that is followed to the default radius still ends plunged") {
  for (const char* precession : {"precession=paper", "precession=physical"}) {
    for (const RunResult& run :
         run_all(paper_orbit() + Keys{"c=1", "terms=[1pn,2pn,so,ss,2.5pn]", "t_end=1e6", precession,
                                      "py={from=0.15, to=0.21, count=64}"})) {
      CAPTURE(precession, run.step_changes, run.r_min);
      CHECK(run.status == Status::kPlunged);
    }
  }
}

TEST_CASE("an end time far beyond the merger changes neither an inspiral nor its forecast cost") {
  const Keys binary{"mass_ratio=0.5", "c=1", "terms=[2.5pn]", "semi_major_axis=60"};
  const RunResult run = run_one(binary + Keys{"t_end=1e30"});
  REQUIRE(run.status == Status::kPlunged);
  CHECK(run.t_final == run_one(binary + Keys{"t_end=1e7"}).t_final);

  // A circle's period falls as the 3/8 power of the time left, so it makes 8/5 as many turns.
  RunSpec circle;
  circle.binary = {0.5, 1};
  circle.start = {60, 0, 0, 0, 1 / sqrt(60.0L)};
  circle.end_time = 1e30;
  CHECK(abs(paced_duration({Term::kRadiation}, circle) / (1.6 * run.t_final) - 1) < 0.01);
  CHECK(paced_duration(kPaperTerms, circle) == 1e30);
  CHECK(run_one(binary + Keys{"t_end=1e30", "terms=[1pn]"}).status == Status::kInvalidStart);
}

}  // namespace
}  // namespace pnsurvey::test
