// What the savings in the solvers must not cost.
#include <fmt/format.h>

#include "kernel/reference.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

TEST_CASE("at h = 1 sixth-order methods end within 1e-10 of the reference") {
  const Keys keys = paper_orbit() + Keys{"method=[FCRK6,IRK6,Semi6]", "step=1", "t_end=1e5"};
  const RunResult reference = reference_for(keys);
  for (const InstructionSet& set : available_sets()) {
    for (const RunResult& run : run_all(keys, *set.kernel)) {
      CAPTURE(set.name);
      CHECK(distance(run.final_state, reference.final_state) < 1e-10);
    }
  }
}

TEST_CASE("FCRK8 at h = 4 shows no energy drift in 1e7 steps") {
  const auto runs = run_all(
      paper_orbit() + Keys{"method=FCRK8", "step=4", "t_end=4e7", "c=[3.1622776601683795, 10]"});
  for (const RunResult& run : runs) {
    REQUIRE(run.status == Status::kOk);
    // The promise is 1e-12. A bias of a thousandth of a rounding error per step would break it, and
    // this bound leaves room for a random walk alone.
    CHECK(run.energy_error_max / abs(run.energy) < 2e-14);
  }
}

TEST_CASE("at steps of a radian the iteration's bias stays under an eighth of a rounding error") {
  constexpr double kSteps = 3e5;
  for (const RunResult& run :
       run_all(paper_orbit() + Keys{"method=FCRK16", "step=80", "t_end=2.4e7",
                                    "c=[3.16, 5, 7, 10, 15, 20, 30, 100]"})) {
    REQUIRE(run.status == Status::kOk);
    CHECK(run.energy_error_max / abs(run.energy) < kSteps * kEpsilon<double> / 8);
  }
}

TEST_CASE("regularised steps of up to half an orbit have no more bias than that") {
  for (const auto& [method, per_orbit] :
       {std::pair{"TFCRK24", 2.3}, {"TFCRK16", 6.3}, {"TIRK16", 16.3}}) {
    constexpr double kSteps = 1e5;
    for (const RunResult& run :
         run_all(paper_orbit() + Keys{fmt::format("method={}", method),
                                      "c=[5, 7, 10, 15, 20, 30, 50, 100]",
                                      fmt::format("steps_per_orbit={}", per_orbit),
                                      fmt::format("orbits={}", kSteps / per_orbit)})) {
      CAPTURE(method);
      REQUIRE(run.status == Status::kOk);
      CHECK(run.energy_error_max / abs(run.energy) < kSteps * kEpsilon<double> / 8);
    }
  }
}

TEST_CASE("regularised methods end within 1e-10 of the reference") {
  const Keys keys = paper_orbit() + Keys{"t_end=1e5"};
  const RunResult reference = reference_for(keys);
  for (const Keys& choice :
       {Keys{"method=TFCRK24", "steps_per_orbit=3.3"},
        Keys{"method=TIRK16", "steps_per_orbit=20.3"}, Keys{"energy_tolerance=1e-14"}}) {
    for (const InstructionSet& set : available_sets()) {
      CAPTURE(set.name, choice);
      CHECK(distance(run_one(keys + choice, *set.kernel).final_state, reference.final_state) <
            1e-10);
    }
  }
}

TEST_CASE("with physical precession c only sets the units") {
  // (Q, P, t; c) is (c²Q, P/c, c³t; 1).
  const auto scaled_end = [](double c, const char* precession) {
    const RunResult run = run_one(
        {"mass_ratio=0.5", fmt::format("c={}", c), fmt::format("qx={}", 20 / (c * c)),
         fmt::format("py={}", 0.21 * c), fmt::format("step={}", 8 / (c * c * c)),
         fmt::format("t_end={}", 4000 / (c * c * c)), "chi1=0.8", "tilt1=1", "chi2=0.9", "tilt2=2",
         "azimuth2=1", "terms=[1pn,2pn,3pn,so,so_nlo,ss]", "chaos=false", precession});
    REQUIRE(run.status == Status::kOk);
    CHECK(run.angular_momentum_error_max * c < 1e-13 * c + 1e-13);
    std::vector<double> state = run.final_state;
    for (std::size_t k = 0; k < 3; ++k) {
      state[kPosition + k] *= c * c;
      state[kMomentum + k] /= c;
    }
    return state;
  };
  for (const double c : {0.25, 3.0, 5000.0}) {
    CAPTURE(c);
    CHECK(distance(scaled_end(c, "precession=physical"), scaled_end(1, "precession=physical")) <
          1e-11);
  }
  CHECK(distance(scaled_end(3, "precession=paper"), scaled_end(1, "precession=paper")) > 1e-2);
}

}  // namespace
}  // namespace pnsurvey::test
