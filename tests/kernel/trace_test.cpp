// What is taken from the inside of a step: dense samples, and the turning points of coarse steps.
#include <fmt/format.h>

#include "kernel/piece.hpp"
#include "kernel/reference.hpp"
#include "kernel/run_list.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

TEST_CASE("dense samples are as accurate as the run, and change no bit of it") {
  const Keys dense{"t_end=1500", "samples=600", "trajectory=true"};
  for (const Keys& orbit :
       {paper_orbit(), paper_orbit() + Keys{"c=1", "radiation=true"},
        paper_orbit() + Keys{"c=100", "py=0.02"}, paper_orbit() + Keys{"c=1", "model=eob"}}) {
    const RunResult reference = reference_for(orbit + dense + Keys{"samples=30"});
    for (const Keys& choice : {Keys{}, Keys{"energy_tolerance=1e-12"}, Keys{"method=TIRK8"}}) {
      const RunResult plain = run_one(orbit + choice + Keys{"t_end=1500"});
      const RunResult run = run_one(orbit + choice + dense);
      CAPTURE(orbit, choice);
      REQUIRE(run.status == Status::kOk);
      CHECK(orbit_bits(run) == orbit_bits(plain));
      const RunResult sparse = run_one(orbit + choice + dense + Keys{"samples=5"});
      Real own_error = 1e-13;
      Real worst = 0;
      const auto state = [](const RunResult& of, std::size_t k) {
        return std::span(of.state_history).subspan(12 * k, 12);
      };
      for (std::size_t k = 0; k < 30; ++k) {
        worst = std::max(worst, distance(state(run, 20 * k + 19), state(reference, k)));
        if (k < 5)
          own_error = std::max(own_error, distance(state(sparse, k), state(reference, 6 * k + 5)));
      }
      CHECK(worst < 10 * own_error);
      for (const double error : run.energy_error_history) {
        REQUIRE(abs(error) < 2 * plain.energy_error_max + 1e-14 / plain.r_min);
      }
    }
  }
}

TEST_CASE("dense samples have the chaos indicators of sparse ones, and the orbit's true velocity") {
  const Keys keys =
      chaotic_orbit() + Keys{"t_end=400", "trajectory=true", "energy_tolerance=1e-13"};
  const RunResult dense = run_one(keys + Keys{"samples=40000"});
  const RunResult sparse = run_one(keys + Keys{"samples=8"});
  for (std::size_t k = 0; k < 7; ++k) {
    const std::size_t same = 5000 * k + 4999;
    CHECK(abs(dense.fli_history[same] - sparse.fli_history[k]) < 1e-8);
    CHECK(abs(dense.megno_history[same] - sparse.megno_history[k]) < 1e-8);
    for (std::size_t axis = 0; axis < 3; ++axis) {
      const double velocity = dense.velocity_history[3 * same + axis];
      const double change =
          dense.state_history[12 * (same + 1) + axis] - dense.state_history[12 * (same - 1) + axis];
      CHECK(abs(velocity - change / 0.02) < 1e-7);
      CHECK(abs(velocity - sparse.velocity_history[3 * k + axis]) < 1e-10);
    }
  }
}

TEST_CASE("a run that is ok has every sample, however coarse its steps") {
  int ok = 0;
  for (const char* method :
       {"IRK2", "IRK8", "FCRK4", "FCRK12", "Semi4", "TIRK4", "TFCRK4", "TFCRK16"}) {
    for (const RunResult& run :
         run_all({"mass_ratio=0.5", "c=[1,3]", "semi_major_axis=30", "eccentricity=[0.3,0.6,0.8]",
                  "chi1=0.9", "tilt1=1", "orbits=6", "samples=13", "trajectory=true",
                  "steps_per_orbit=[0.7,1.3,2,3,5]", fmt::format("method={}", method)})) {
      if (run.status != Status::kOk) continue;
      ++ok;
      REQUIRE(run.state_history.size() == 13 * kComponentNames.size());
      CHECK(std::ranges::all_of(run.state_history, [](double x) { return std::isfinite(x); }));
    }
  }
  CHECK(ok > 80);
}

TEST_CASE("the means over whole Kepler periods are a(1 + e²/2) and, by the virial theorem, 1/a") {
  for (const double e : {0.0, 0.4, 0.95}) {
    for (const Keys& choice : {Keys{}, Keys{"method=FCRK2", "steps_per_orbit=0.3"},
                               Keys{"method=TIRK16", "steps_per_orbit=30"}}) {
      const RunResult run =
          run_one(Keys{"mass_ratio=1", "c=100", "terms=[]", "semi_major_axis=20", "mean_anomaly=1",
                       fmt::format("eccentricity={}", e), "orbits=7", "averages=true"} +
                  choice);
      CAPTURE(e, choice);
      REQUIRE(run.averages.size() == 2);
      CHECK(abs(run.averages[0] / (20 * (1 + e * e / 2)) - 1) < 1e-8);
      CHECK(abs(run.averages[1] * 20 - 1) < 1e-8);
    }
  }
}

/// A kernel whose solvers count their pieces.
class CountingSolver final : public PieceSolver {
 public:
  static inline int pieces = 0;

  explicit CountingSolver(const Model& model) : solver_(widest_kernel().make_solver(model)) {}
  void set(const RunSpec& spec) override { solver_->set(spec); }
  double solve(const Instant& start, double duration, double accuracy, bool with_deviation,
               Piece& piece) const override {
    ++pieces;
    return solver_->solve(start, duration, accuracy, with_deviation, piece);
  }

  void interpolate(const Piece& piece, const Instants::Row& places,
                   Instants& instants) const override {
    solver_->interpolate(piece, places, instants);
  }

 private:
  std::unique_ptr<PieceSolver> solver_;
};

TEST_CASE("coarse steps are seldom traced, and still give the turning points") {
  Kernel counting = widest_kernel();
  counting.make_solver = [](const Model& model) -> std::unique_ptr<PieceSolver> {
    return std::make_unique<CountingSolver>(model);
  };
  for (const char* method : {"method=FCRK4", "method=Semi2", "method=TFCRK4"}) {
    const Keys keys{"mass_ratio=0.5",   "c=100",       "semi_major_axis=20",
                    "eccentricity=0.1", "chi1=0.5",    "tilt1=1",
                    "orbits=100",       "chaos=false", method};
    const RunResult fine = run_one(keys + Keys{"steps_per_orbit=64"});
    for (const int steps : {3, 5, 8}) {
      CountingSolver::pieces = 0;
      const RunResult coarse =
          run_one(keys + Keys{fmt::format("steps_per_orbit={}", steps)}, counting);
      CAPTURE(method, steps);
      CHECK(CountingSolver::pieces < 25);
      CHECK(abs(coarse.r_min / fine.r_min - 1) < 1e-4);
      CHECK(abs(coarse.r_max / fine.r_max - 1) < 1e-4);
    }
  }
}

}  // namespace
}  // namespace pnsurvey::test
