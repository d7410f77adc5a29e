#include <fmt/format.h>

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
