#include <fmt/format.h>

#include <numeric>

#include "pnsurvey/diagnostics/chaos.hpp"
#include "pnsurvey/integrate/integrator.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

TEST_CASE("integrable binaries never look chaotic") {
  const Keys scan{"method=IRK12", "step=2", "t_end=4e4", "py={from=0.33, to=0.41, count=8}"};
  const Keys without_spin_spin = chaotic_orbit() + scan + Keys{"terms=[1pn,2pn,so]"};
  for (const Keys& keys : {without_spin_spin, without_spin_spin + Keys{"s1x=0", "mass_ratio=0.4"},
                           chaotic_orbit() + scan + Keys{"s1x=0", "s2y=0", "s2z=0.25"}}) {
    for (const RunResult& run : run_all(keys)) {
      CAPTURE(keys.back());
      REQUIRE(run.status == Status::kOk);
      CHECK(abs(run.megno - 2) < 0.3);
      CHECK(run.fli < 6);
    }
  }
}

TEST_CASE(
    "one spin is integrable only without ss, whose square of that spin breaks the constancy of L") {
  const Keys one_spin = chaotic_orbit() + Keys{"s1x=0", "py=0.35", "t_end=2e4", "step=1"};
  CHECK(run_one(one_spin + Keys{"method=IRK12"}).megno > 10);
  CHECK(run_one(one_spin + Keys{"method=FCRK12"}).megno > 10);
  CHECK(abs(run_one(one_spin + Keys{"terms=[1pn,2pn,so]"}).megno - 2) < 0.3);
}

TEST_CASE("a deviation may grow past the largest double") {
  for (const char* method : {"method=IRK12", "method=FCRK12"}) {
    const RunResult run = run_one(chaotic_orbit() + Keys{method, "step=2", "t_end=4e5"});
    REQUIRE(run.status == Status::kOk);
    CHECK(run.fli > 308);
    CHECK(abs(run.lyapunov * run.t_final / log(10.0) - run.fli) < 5);
    // MEGNO grows like λt/2, and its mean like half of that.
    CHECK(abs(run.megno / (run.lyapunov * run.t_final / 2) - 1) < 0.5);
  }
}

TEST_CASE("MEGNO of a regular orbit is still near 2 after 1e4 orbits") {
  for (const RunResult& run :
       run_all(paper_orbit() + Keys{"chaos=true", "method=[FCRK16,IRK16]", "c=[3.16, 10, 100]",
                                    "steps_per_orbit=12", "orbits=1e4"})) {
    REQUIRE(run.status == Status::kOk);
    CHECK(abs(run.megno - 2) < 0.02);
  }
}

TEST_CASE("automatic steps give the MEGNO of a thousand steps per orbit, in any units") {
  const Keys orbits{"mass_ratio=0.5",
                    "chi1=0.5",
                    "tilt1=1",
                    "precession=physical",
                    "eccentricity=[0.01,0.3]",
                    "mean_anomaly=[0,1,3,5]",
                    "orbits=50.3"};
  for (const Keys& units : {Keys{"semi_major_axis=1000", "c=1"}, Keys{"semi_major_axis=1", "c=100"},
                            Keys{"semi_major_axis=0.01", "c=100"}}) {
    const auto automatic = run_all(orbits + units);
    const auto fine = run_all(orbits + units + Keys{"method=FCRK4", "steps_per_orbit=1000"});
    for (std::size_t k = 0; k < fine.size(); ++k) {
      CAPTURE(units.front(), k);
      CHECK(abs(automatic[k].megno - fine[k].megno) < 0.15);
    }
  }
}

TEST_CASE("long regularised steps raise no integrable orbit's MEGNO by resonance") {
  const Keys integrable{
      "mass_ratio=0.5",     "semi_major_axis=1",   "chi1=0.9",   "tilt1=1", "chi2=0.8", "tilt2=2",
      "terms=[1pn,2pn,so]", "precession=physical", "orbits=1000"};
  for (const Keys& scan :
       {Keys{"c={from=6, to=60, count=16, scale='log'}", "eccentricity=[0.1, 0.3, 0.6]"},
        Keys{"c={from=30, to=300, count=8, scale='log'}", "eccentricity=[0.9, 0.99]"},
        Keys{"c={from=10, to=100, count=8, scale='log'}", "eccentricity=0.3", "method=TFCRK24",
             "steps_per_orbit=[2, 3, 4]"}}) {
    for (const RunResult& run : run_all(integrable + scan)) {
      CAPTURE(scan, run.step_used);
      REQUIRE(run.status == Status::kOk);
      CHECK(abs(run.megno - 2) < 0.2);
    }
  }
}

TEST_CASE("stop_at_megno ends a chaotic run with the diagnostics that it had then") {
  const RunResult stopped = run_one(chaotic_orbit() + Keys{"t_end=2e4", "stop_at_megno=8"});
  REQUIRE(stopped.status == Status::kMegnoReached);
  CHECK(stopped.t_final < 1e4);
  CHECK(stopped.megno > 8);
  const RunResult shorter =
      run_one(chaotic_orbit() + Keys{fmt::format("t_end={}", stopped.t_final)});
  CHECK(abs(shorter.megno / stopped.megno - 1) < 1e-6);
  CHECK(abs(shorter.fli - stopped.fli) < 1e-6);
}

TEST_CASE("no integrable orbit stops on the early peak of its MEGNO") {
  for (const RunResult& run :
       run_all({"mass_ratio=0.5", "c=[40, 1000]", "semi_major_axis=[1, 30]", "chi1=0.9", "tilt1=1",
                "eccentricity=[0, 0.5, 0.9, 0.97, 0.99]", "mean_anomaly=[0, 0.01, 1, 3.14, 6.2]",
                "terms=[1pn,2pn,so]", "precession=physical", "orbits=60", "stop_at_megno=3"})) {
    CHECK(run.status == Status::kOk);
  }
}

TEST_CASE("the Lyapunov exponents add up to zero, with every method") {
  for (const char* method : {"IRK8", "FCRK8", "Semi4", "TIRK12", "TFCRK12"}) {
    for (const char* variables : {"spin_variables=spinor", "spin_variables=canonical"}) {
      const RunResult run =
          run_one(paper_orbit() + Keys{"c=2", fmt::format("method={}", method), "step=4",
                                       "t_end=3000", "spectrum=true", variables});
      CAPTURE(method, variables, run.lyapunov_spectrum);
      REQUIRE(run.lyapunov_spectrum.size() == kExponents);
      CHECK(run.lyapunov_spectrum[0] * run.t_final > 1);
      CHECK(abs(std::reduce(run.lyapunov_spectrum.begin(), run.lyapunov_spectrum.end())) *
                run.t_final <
            1e-8);
    }
  }
}

TEST_CASE("exponents that use the symmetries are those of ten integrated deviations") {
  Random random(11);
  for (int trial = 0; trial < 24; ++trial) {
    // Round orbits and small or aligned spins are where the symmetries coincide.
    const Real e = trial % 3 == 0 ? 0 : random.between(0, 0.7);
    const Real tilt = trial % 4 == 0 ? 0.01 : random.between(0.3, 2.8);
    const Keys keys{fmt::format("mass_ratio={}", random.between(0.2, 1)),
                    fmt::format("c={}", trial % 2 == 0 ? 1 : 30),
                    fmt::format("semi_major_axis={}", random.between(60, 200)),
                    fmt::format("eccentricity={}", e),
                    fmt::format("chi1={}", trial % 6 == 0 ? 0 : 0.8),
                    fmt::format("chi2={}", trial % 12 == 0 ? 0 : 0.5),
                    fmt::format("tilt1={}", tilt),
                    fmt::format("tilt2={}", tilt / 2),
                    trial % 5 == 0 ? "terms=[1pn,2pn,so,ss,2.5pn]" : "terms=[1pn,2pn,so,ss]",
                    "elements=radial",
                    "orbits=25.3",
                    "spectrum=true"};
    const RunResult quick = run_one(keys + Keys{"energy_tolerance=1e-12"});
    // Neither equal steps in time nor canonical spins use one.
    const RunResult full =
        run_one(keys + Keys{"method=IRK16", "steps_per_orbit=80", "spin_variables=canonical"});
    CAPTURE(keys, quick.lyapunov_spectrum, full.lyapunov_spectrum);
    REQUIRE((quick.status == Status::kOk && full.status == Status::kOk));
    for (std::size_t k = 0; k < kExponents; ++k) {
      if (k >= kSpins && trial % (k < 8 ? 6 : 12) == 0) {
        CHECK((std::isnan(quick.lyapunov_spectrum[k]) && std::isnan(full.lyapunov_spectrum[k])));
      } else {
        CHECK(abs(quick.lyapunov_spectrum[k] - full.lyapunov_spectrum[k]) * full.t_final <= 1e-6);
      }
    }
  }
}

TEST_CASE("the exponents have a limit as a spin vanishes") {
  for (const Keys& choice :
       {Keys{}, Keys{"model=eob"}, Keys{"mass_ratio=1e-4"}, Keys{"chi2=1e-14"},
        Keys{"method=FCRK8", "steps_per_orbit=60", "spin_variables=canonical"}}) {
    const std::vector<RunResult> runs =
        run_all(Keys{"mass_ratio=0.5", "c=1", "precession=physical", "semi_major_axis=30",
                     "eccentricity=0.5", "chi1=[1e-8, 1e-12, 1e-17, 1e-60]", "tilt1=1", "chi2=0.9",
                     "tilt2=0.5", "orbits=50", "spectrum=true"} +
                choice);
    for (const RunResult& run : runs) {
      CAPTURE(choice, run.lyapunov_spectrum, runs[0].lyapunov_spectrum);
      REQUIRE(run.status == Status::kOk);
      CHECK(distance(run.lyapunov_spectrum, runs[0].lyapunov_spectrum) * run.t_final < 1e-4);
      CHECK(abs(std::reduce(run.lyapunov_spectrum.begin(), run.lyapunov_spectrum.end())) *
                run.t_final <
            1e-5);
    }
  }
}

TEST_CASE("no orbit of Kerr's is stopped for its whirls") {
  // Schwarzschild's edge of plunge is at py = 0.18490006541. The first is not taken to be
  // integrable.
  for (const Keys& binary : {Keys{"mass_ratio=1e7", "chi1=1e-9"}, Keys{"mass_ratio=1e9"}}) {
    for (const RunResult& run :
         run_all(binary + Keys{"model=eob", "c=1", "qx=20", "py=[0.1849002, 0.1849003, 0.184901]",
                               "t_end=2e4", "stop_at_megno=8"})) {
      CHECK(run.status == Status::kOk);
    }
  }
}

TEST_CASE("a deviation that stops sweeping early is within its allowance, and the orbit the same") {
  constexpr Binary kBinary{0.6, 1.5, Precession::kPhysical};
  const System<double> system(kEveryTerm, kBinary, kGenericStart);
  for (const Method method : {Method{Family::kTirk, 16}, Method{Family::kTfcrk, 14}}) {
    const auto after_steps = [&](double allowed) {
      Integrator<Dual<double>> integrator(method);
      Phase<Dual<double>, Spinor> phase;
      phase.set(0, kGenericStart);
      start_deviation(phase, 0, 0);
      for (int k = 0; k < 5; ++k) {
        const StepRequest<double> request{.h = 40, .continues = k > 0, .deviation_error = allowed};
        REQUIRE(integrator.step(system, phase, request).converged);
      }
      return phase;
    };
    const auto exact = after_steps(0);
    for (const double allowed : {1e-6, 1e-10}) {
      const auto early = after_steps(allowed);
      const Real error = distance(derivatives_of(early.z), derivatives_of(exact.z)) /
                         length(derivatives_of(exact.z));
      CAPTURE(method.name(), allowed, error);
      CHECK(values_of(early.z) == values_of(exact.z));
      CHECK(early.clock.time.value == exact.clock.time.value);
      CHECK((error > 0 && error < 50 * allowed));
    }
  }
}

TEST_CASE("a long chaotic run has exponents in pairs, of which the largest is its lyapunov") {
  const RunResult run = run_one(chaotic_orbit() + Keys{"t_end=1e5", "spectrum=true"});
  const std::vector<double>& exponents = run.lyapunov_spectrum;
  REQUIRE(run.status == Status::kOk);
  CAPTURE(exponents);
  CHECK(abs(exponents[0] / run.lyapunov - 1) < 0.05);
  for (std::size_t k = 0; k < kExponents / 2; ++k) {
    CHECK(abs(exponents[k] + exponents[kExponents - 1 - k]) < 0.1 * exponents[0]);
  }
}

TEST_CASE("a spin of length zero has no exponents") {
  const RunResult run = run_one(chaotic_orbit() + Keys{"s1x=0", "t_end=300", "spectrum=true"});
  for (std::size_t k = 0; k < kExponents; ++k) {
    CHECK(std::isnan(run.lyapunov_spectrum.at(k)) == (k == 6 || k == 7));
  }
}

TEST_CASE("SALI tells the regular orbit from the chaotic one") {
  const Keys keys{"sali=true", "method=FCRK12", "step=2", "t_end=2e4"};
  CHECK(run_one(paper_orbit() + keys).sali > 1e-5);
  CHECK(run_one(chaotic_orbit() + keys).sali < 1e-9);
}

TEST_CASE("SALI and the Lyapunov exponent agree with deviations between neighbouring orbits") {
  constexpr double kShift = 1e-7;
  const Keys keys = chaotic_orbit() + Keys{"method=FCRK8", "step=1", "t_end=400"};
  const auto deviation = [&](double odd_sign) {
    const auto end = [&](double side) {
      const double even = side * kShift / sqrt(6.0);
      const double odd = odd_sign * even;
      return run_one(keys + Keys{fmt::format("qx={}", 8 + even), fmt::format("qy={}", odd),
                                 fmt::format("qz={}", even), fmt::format("px={}", odd),
                                 fmt::format("py={}", 0.4 + even), fmt::format("pz={}", odd)})
          .final_state;
    };
    Cartesian<double> v{};
    std::ranges::transform(end(1), end(-1), v.begin(), [&](double ahead, double behind) {
      return (ahead - behind) / (2 * kShift);
    });
    return v;
  };
  const Cartesian<double> v = deviation(1);
  const Cartesian<double> w = deviation(-1);
  Real cosine = 0;
  for (std::size_t k = 0; k < v.size(); ++k) cosine += v[k] * w[k] / (length(v) * length(w));

  for (const char* variables : {"spin_variables=spinor", "spin_variables=canonical"}) {
    const RunResult run = run_one(keys + Keys{"sali=true", variables});
    CHECK(abs(run.sali / sqrt(2 - 2 * abs(cosine)) - 1) < 1e-5);
    CHECK(abs(run.lyapunov * 400 - log(length(v))) < 1e-6);
  }
}

}  // namespace
}  // namespace pnsurvey::test
