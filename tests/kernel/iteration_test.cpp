// Other ways to solve the stage equations: ending their iteration early, and all stages at once.
#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

/// The same method and step, which then iterate to round-off.
Keys as_given(const RunResult& automatic) {
  return {"method=" + kAutomaticMethods.at(static_cast<std::size_t>(automatic.method_used)).name(),
          fmt::format("step={}", automatic.step_used)};
}

TEST_CASE("an automatic step saves sweeps, and keeps its errors and its deviation") {
  for (const Keys& orbit : {Keys{"c=1"}, Keys{"c=3"}, Keys{"c=10", "py=0.09"}}) {
    const Keys keys = paper_orbit() + orbit + Keys{"t_end=3e4", "chaos=true"};
    const RunResult early = run_one(keys + Keys{"energy_tolerance=1e-9"});
    REQUIRE(early.step_changes == 0);
    const RunResult full = run_one(keys + as_given(early));
    const RunResult truth = reference_for(keys);
    CAPTURE(orbit);
    CHECK(early.iterations < full.iterations - 0.25);
    CHECK(distance(early.final_state, truth.final_state) <
          2 * distance(full.final_state, truth.final_state));
    CHECK(early.energy_error_max < full.energy_error_max + 0.5e-9 * abs(full.energy));
    CHECK(abs(early.fli - full.fli) < 3e-3);
    CHECK(abs(early.megno - full.megno) < 3e-3);
  }
}

TEST_CASE("an orbit that dives deeper than foreseen is still followed, and keeps its tolerance") {
  const Keys keys = chaotic_orbit() + Keys{"qx=7.5",           "py=0.31",   "t_end=600",
                                           "frequencies=true", "samples=5", "trajectory=true"};
  const RunResult automatic = run_one(keys + Keys{"energy_tolerance=1e-9"});
  const RunResult exact = run_one(keys + Keys{"method=IRK16", "step=0.5"});
  REQUIRE(automatic.status == Status::kOk);
  REQUIRE(automatic.r_min < 3);
  const double magnified = 1e-8 * std::pow(10, exact.fli);
  REQUIRE(magnified < 1e-2);
  for (std::size_t k = 0; k < exact.state_history.size(); ++k) {
    CHECK(abs(automatic.state_history[k] - exact.state_history[k]) < magnified);
  }
  CHECK(abs(automatic.lyapunov - exact.lyapunov) * exact.t_final < 1e-2);
  CHECK(abs(automatic.orbital_phase - exact.orbital_phase) < magnified);
  CHECK(abs(automatic.r_min / exact.r_min - 1) < 1e-4);

  const Keys whole = chaotic_orbit() + Keys{"qx=7.5", "py=0.31", "t_end=2e4"};
  const RunResult cored = run_one(whole + Keys{"energy_tolerance=1e-9"});
  CHECK(cored.step_changes > 0);
  CHECK(cored.energy_error_max < 1e-9 * abs(cored.energy));
}

TEST_CASE("short steps of FCRK and Semi foretell their stages") {
  for (const auto& [method, most_sweeps] :
       {std::pair("FCRK4", 2.1), std::pair("FCRK8", 2.1), std::pair("Semi4", 6.2)}) {
    const Keys keys = paper_orbit() + Keys{"t_end=2e3", "step=1", "chaos=true"};
    const RunResult run = run_one(keys + Keys{fmt::format("method={}", method)});
    const RunResult exact = run_one(keys + Keys{"method=IRK16"});
    CAPTURE(method);
    CHECK(run.iterations < most_sweeps);
    CHECK(distance(run.final_state, exact.final_state) < 1e-10);
    CHECK(abs(run.fli - exact.fli) < 1e-10);
  }
}

TEST_CASE("a longer automatic run follows the same chaotic orbit") {
  const Keys keys = chaotic_orbit() + Keys{"energy_tolerance=1e-8", "trajectory=true"};
  const RunResult shorter = run_one(keys + Keys{"t_end=2e4", "samples=1"});
  const RunResult longer = run_one(keys + Keys{"t_end=2e5", "samples=10"});
  REQUIRE(shorter.fli > 10);
  CHECK(std::equal(shorter.final_state.begin(), shorter.final_state.end(),
                   longer.state_history.begin()));
}

TEST_CASE("deviations that end their sweeps early still align to round-off") {
  const Keys keys = chaotic_orbit() + Keys{"energy_tolerance=1e-8", "t_end=6e4"};
  const RunResult run = run_one(keys + Keys{"sali=true"});
  CHECK(run.sali < 1e-12);
  CHECK(run.fli == run_one(keys).fli);
}

TEST_CASE("no integrable orbit turns chaotic at a loose tolerance, however long it runs") {
  for (const char* length : {"orbits=300", "orbits=20000"}) {
    for (const RunResult& run :
         run_all({"mass_ratio=0.5", "c=1", "semi_major_axis=[25, 60]", "elements=radial",
                  "eccentricity=[0.05, 0.3, 0.5, 0.7]", "chi1=0.9", "tilt1=1", "terms=[1pn,2pn,so]",
                  "precession=physical", "energy_tolerance=1e-7", length})) {
      CAPTURE(length, run.r_min, run.r_max);
      REQUIRE(run.status == Status::kOk);
      CHECK(abs(run.megno - 2) < 0.2);
    }
  }
}

TEST_CASE("TPIRK finds TIRK's orbit, with the same bits on vectors of either width") {
  const Keys diagnostics{"chaos=true", "sali=true", "frequencies=true", "samples=7"};
  for (const Keys& orbit :
       {Keys{"c=1"}, Keys{"c=10", "py=0.05"}, Keys{"c=1", "py=0.4"}, Keys{"c=1", "model=eob"},
        Keys{"c=1", "radiation=true"}, Keys{"c=2", "spin_variables=canonical"}}) {
    for (const int order : {4, 10, 16}) {
      const Keys keys = paper_orbit() + orbit + diagnostics + Keys{"t_end=5e3", "step=20"};
      const RunResult in_turn = run_one(keys + Keys{fmt::format("method=TIRK{}", order)});
      const Keys at_once = keys + Keys{fmt::format("method=TPIRK{}", order)};
      const RunResult widest = run_one(at_once);
      CAPTURE(orbit, order);
      REQUIRE(widest.status == Status::kOk);
      CHECK(distance(widest.final_state, in_turn.final_state) < 1e-10);
      CHECK(abs(widest.fli - in_turn.fli) < 1e-6);
      CHECK(abs(widest.orbital_phase - in_turn.orbital_phase) < 1e-10);
      CHECK(abs(widest.r_min / in_turn.r_min - 1) < 1e-8);
      for (const InstructionSet& set : available_sets()) {
        if (set.arithmetic != "fused") continue;
        CHECK(orbit_bits(run_one(at_once, *set.kernel)) == orbit_bits(widest));
      }
    }
  }
}

TEST_CASE("TPIRK's energy drifts by less than an eighth of a rounding error in each step") {
  constexpr double kSteps = 2e5;
  for (const char* c : {"c=1", "c=10"}) {
    const RunResult run = run_one(paper_orbit() + Keys{c, "method=TPIRK16", "steps_per_orbit=8",
                                                       "orbits=25000", "chaos=false"});
    CHECK(run.energy_error_max / abs(run.energy) < kSteps * kEpsilon<double> / 8);
  }
}

}  // namespace
}  // namespace pnsurvey::test
