// No run is ok under a tolerance unless its steps follow the perturbation, however weak that is.
#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

constexpr Real kTurn = 2 * std::numbers::pi_v<Real>;

/// The direction of the Runge-Lenz vector of a planar orbit.
Real periapsis_angle(std::span<const Real> z) {
  const Real l = z[0] * z[4] - z[1] * z[3];
  const Real r = std::hypot(z[0], z[1]);
  return std::atan2(-z[3] * l - z[1] / r, z[4] * l - z[0] / r);
}

/// Whole periods of a 1PN orbit with a = 1. Within a period the periapsis wobbles by as much as it
/// advances, so the start is in the slow part of the orbit, where the end is at the same phase.
struct AdvanceTrial {
  double c, e, mean_anomaly;
  static constexpr int kOrbits = 20;

  [[nodiscard]] Keys keys() const {
    return {"mass_ratio=0.5",
            "terms=[1pn]",
            "semi_major_axis=1",
            "chaos=false",
            fmt::format("c={}", c),
            fmt::format("eccentricity={}", e),
            fmt::format("mean_anomaly={}", mean_anomaly),
            fmt::format("orbits={}", kOrbits)};
  }
  [[nodiscard]] Real closed_form() const { return kOrbits * kTurn * 3 / (c * c * (1 - e * e)); }
  [[nodiscard]] Real advance(const RunResult& run) const {
    const std::vector<Real> end(run.final_state.begin(), run.final_state.end());
    return periapsis_angle(end) - periapsis_angle(flat(from_elements(1, e, mean_anomaly)));
  }
};

TEST_CASE("the automatic step gives the periastron advance to 1e-4, from c = 10 to 1e6") {
  for (const double c : {10.0, 100.0, 1e3, 1e4, 1e5, 1e6}) {
    for (const double e : {0.1, 0.3, 0.6, 0.9, 0.99}) {
      if (c * c * (1 - e) < 5) continue;  // the periapsis would be inside the last stable orbit
      const AdvanceTrial trial{c, e, 2.5};
      const RunResult run = run_one(trial.keys());
      CAPTURE(c, e);
      REQUIRE(run.status == Status::kOk);
      // The closed form is of first order in 1/c².
      const bool is_weak = trial.closed_form() < 1e-4;
      const Real truth = is_weak ? trial.closed_form() : trial.advance(reference_for(trial.keys()));
      CHECK(abs(trial.advance(run) - truth) < 1e-4 * trial.closed_form());
    }
  }
}

TEST_CASE("whatever the method, step and phase, a wrong advance is put right or reported") {
  Random random(1);
  int ok = 0;
  int wrong = 0;
  constexpr std::array kMethods{"FCRK4", "FCRK8",  "FCRK16",  "IRK16",
                                "Semi6", "TFCRK8", "TFCRK24", "TIRK16"};
  for (std::size_t k = 0; k < 160; ++k) {
    const AdvanceTrial trial{static_cast<double>(std::pow(10, random.between(4, 5.5))),
                             static_cast<double>(random.between(0.1, 0.95)),
                             static_cast<double>(random.between(1.5, 4.8))};
    const Keys keys = trial.keys() + Keys{fmt::format("method={}", kMethods[k % kMethods.size()]),
                                          fmt::format("steps_per_orbit={}",
                                                      static_cast<int>(random.between(1, 30)))};
    const auto error = [&](const RunResult& run) {
      return abs(trial.advance(run) / trial.closed_form() - 1);
    };
    CAPTURE(keys);
    if (const RunResult held = run_one(keys + Keys{"energy_tolerance=1e-8"});
        held.status == Status::kOk) {
      ++ok;
      CHECK(error(held) < 1e-4);
    }
    if (const RunResult free = run_one(keys); free.status == Status::kOk && error(free) > 1e-4) {
      ++wrong;
      CHECK(free.perturbation_error >= std::min<Real>(error(free), kUnresolved));
    }
  }
  CHECK(ok == 160);
  CHECK(wrong > 20);
}

TEST_CASE("the automatic step follows spins that precess faster than the orbit turns") {
  const Keys keys{"mass_ratio=1e-3", "c=3",      "qx=20",     "py=0.2",     "chi1=0.9",
                  "tilt1=1",         "chi2=0.9", "tilt2=0.5", "t_end=2000", "chaos=false"};
  const RunResult run = run_one(keys);
  const RunResult reference = reference_for(keys);
  REQUIRE(run.status == Status::kOk);
  // The small body's spin is too short to show in the energy.
  const auto spin = [](const RunResult& of) {
    return std::span(of.final_state).subspan(kSpins, 3);
  };
  CHECK(distance(spin(run), spin(reference)) < 1e-4 * 0.9e-6);
}

TEST_CASE("the automatic step meets its tolerance without spending many digits more") {
  for (const double tolerance : {1e-7, 1e-9, 1e-11}) {
    std::vector<double> errors;
    for (const RunResult& run : run_all(
             chaotic_orbit() + Keys{"py={from=0.33, to=0.45, count=16}", "t_end=5e3", "chaos=false",
                                    fmt::format("energy_tolerance={}", tolerance)})) {
      REQUIRE(run.status == Status::kOk);
      errors.push_back(run.energy_error_max / abs(run.energy));
    }
    std::ranges::sort(errors);
    CAPTURE(errors);
    CHECK(errors.back() <= tolerance);
    CHECK(errors[errors.size() / 2] > 1e-3 * tolerance);
  }
}

TEST_CASE("a tolerance below the energy's round-off is given up at once") {
  for (const Keys& choice : {Keys{}, Keys{"method=TFCRK16", "steps_per_orbit=40"}}) {
    const Keys keys = AdvanceTrial{1000, 0.999, 3}.keys() + choice;
    const RunResult hopeless = run_one(keys + Keys{"energy_tolerance=1e-16"});
    const RunResult possible = run_one(keys + Keys{"energy_tolerance=1e-10"});
    REQUIRE(possible.status == Status::kOk);
    CHECK(hopeless.status == Status::kToleranceMissed);
    CHECK(hopeless.energy_round_off > 1e-16);
    CHECK(hopeless.step_used > possible.step_used / 10);
  }
}

}  // namespace
}  // namespace pnsurvey::test
