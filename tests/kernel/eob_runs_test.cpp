// Whole runs of the effective-one-body model.
#include <fmt/format.h>

#include <numbers>

#include "pnsurvey/model/radial_elements.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

std::string key(std::string_view name, Real value) {
  return fmt::format("{}={}", name, static_cast<double>(value));
}

TEST_CASE("a test body keeps Carter's constant") {
  constexpr double kSpin = 0.9;
  const RunResult run =
      run_one({"model=eob", "mass_ratio=1e13", "c=1", key("chi1", kSpin), "qx=15", "py=0.15",
               "pz=0.14", "t_end=5000", "samples=50", "trajectory=true", "energy_tolerance=1e-13"});
  REQUIRE(run.status == Status::kOk);
  const auto parts = [&](std::span<const double> state) {
    const auto [q, p] = orbit_of(as_cartesian<double>(state));
    const Vec3<double> l = cross(q, p);
    const double binding = 1 - (1 + run.energy) * (1 + run.energy);
    return std::pair{l.x * l.x + l.y * l.y, kSpin * kSpin * binding * q.z * q.z / dot(q, q)};
  };
  const double carter = parts(run.initial_state).first;
  double greatest_part = 0;
  for (std::size_t k = 0; k < 50; ++k) {
    const auto [across, polar] = parts(std::span(run.state_history).subspan(12 * k, 12));
    CHECK(abs((across + polar) / carter - 1) < 1e-10);
    greatest_part = std::max(greatest_part, polar);
  }
  CHECK(greatest_part > 1e-3 * carter);
}

TEST_CASE("the motion is the same when the bodies swap names") {
  for (const char* radiation : {"radiation=false", "radiation=true"}) {
    const auto run = [&](const char* mass_ratio, int first, int second) {
      return run_one({"model=eob", radiation, mass_ratio, "c=1", "qx=22", "py=0.2", "pz=0.03",
                      "t_end=1500", "energy_tolerance=1e-13", fmt::format("chi{}=0.9", first),
                      fmt::format("tilt{}=1", first), fmt::format("chi{}=0.7", second),
                      fmt::format("tilt{}=2", second), fmt::format("azimuth{}=3", second)});
    };
    const RunResult one = run("mass_ratio=4", 1, 2);
    RunResult other = run("mass_ratio=0.25", 2, 1);
    REQUIRE((one.status == Status::kOk && other.status == Status::kOk));
    std::swap_ranges(&other.final_state[kSpins], &other.final_state[kSpins + 3],
                     &other.final_state[kSpins + 3]);
    CHECK(distance(one.final_state, other.final_state) < 1e-10);
  }
}

TEST_CASE("an eccentric orbit's period and advance differ from the ADM model's by 1/c^8") {
  const auto difference = [](double c) {
    const auto run = [&](const Model& model, const std::string& model_key) {
      // The periapsis at which E = −0.3 and L = 1.
      const radial::Motion motion(model, {0.5, c, Precession::kPhysical}, {});
      Real u = 1.6;
      for (int k = 0; k < 20; ++k) u -= (motion.energy({u, 0, 1}) + 0.3L) / motion.slope(u, 1);
      return run_one({model_key, "mass_ratio=0.5", key("c", c), key("qx", 1 / u), key("py", u),
                      "t_end=100", "frequencies=true", "energy_tolerance=1e-13"});
    };
    const RunResult eob = run(Model::eob(), "model=eob");
    const RunResult adm = run(kEveryTerm, "terms=[1pn,2pn,3pn]");
    return std::pair{eob.periastron_advance - adm.periastron_advance,
                     eob.radial_period - adm.radial_period};
  };
  const auto [near, far] = std::pair{difference(16), difference(32)};
  CHECK(abs(std::log2(near.first / far.first) - 8) < 0.3);
  CHECK(abs(std::log2(near.second / far.second) - 8) < 0.3);
}

TEST_CASE("maximal spins at any mass ratio end as they should, and never outrun light") {
  Random random(5);
  for (int trial = 0; trial < 120; ++trial) {
    const int kind = trial % 3;
    const bool radiates = kind == 2 || trial % 2 == 0;
    Keys keys{"model=eob",
              "c=1",
              "chi1=1",
              "chi2=1",
              "trajectory=true",
              "samples=200",
              "sample_spacing=log",
              fmt::format("radiation={}", radiates),
              key("mass_ratio", std::pow(10, (kind == 2 ? 1 : 6) * random.between(-1, 1)))};
    for (const char* body : {"1", "2"}) {
      const Real cosine =
          trial % 5 == 0 ? std::copysign(1, random.between(-1, 1)) : random.between(-1, 1);
      keys.push_back(key(fmt::format("tilt{}", body), std::acos(cosine)));
      keys.push_back(key(fmt::format("azimuth{}", body), random.between(0, 6)));
    }
    if (kind == 0) {  // a head-on fall
      keys = keys + Keys{key("qx", std::pow(10, random.between(0.6, 4))),
                         key("px", -std::max<Real>(random.between(-1, 1), 0)), "t_end=2e6"};
    } else if (kind == 1) {  // anything close by
      const Real r = random.between(4, 30);
      keys = keys + Keys{key("qx", r), key("px", random.between(-0.3, 0.3)),
                         key("py", random.between(0, 5.5) / r), "t_end=2000"};
    } else {  // a capture at 9 to 300 km/s
      const Real speed = std::pow(10, random.between(-4.5, -3));
      const Real across = sqrt(2 * random.between(5, 16)) / 1e6;
      keys = keys + Keys{"qx=1e6", key("py", across), "t_end=1e16",
                         key("px", -sqrt(speed * speed + 2e-6 - across * across))};
    }
    const RunResult run = run_one(keys);
    CAPTURE(keys);
    REQUIRE((run.status == Status::kPlunged || (kind == 1 && run.status == Status::kOk)));
    CHECK(std::isfinite(length(as_cartesian<double>(run.final_state)) + run.fli + run.megno));
    if (run.status == Status::kPlunged) CHECK(abs(run.r_min - 3) < 1e-8);
    for (std::size_t k = 0; k < run.velocity_history.size(); k += 3) {
      const auto& v = run.velocity_history;
      REQUIRE(std::hypot(v[k], v[k + 1], v[k + 2]) < 1);
    }
  }
}

TEST_CASE("a flyby that the spin-orbit terms make outrun light is warned of") {
  const Keys keys{"model=eob",      "mass_ratio=1", "c=1",    "qx=100", "qy=-10",     "px=-2",
                  "t_end=400",      "samples=400",  "chi1=1", "chi2=1", "tilt1=0.01", "chaos=false",
                  "trajectory=true"};
  const auto greatest_speed = [](const RunResult& run) {
    double greatest = 0;
    for (std::size_t k = 0; k < run.velocity_history.size(); k += 3) {
      const auto& v = run.velocity_history;
      greatest = std::max(greatest, std::hypot(v[k], v[k + 1], v[k + 2]));
    }
    return greatest;
  };
  CHECK(greatest_speed(run_one(keys)) > 1);
  REQUIRE(make_survey(keys).warnings().size() == 1);
  CHECK_THAT(make_survey(keys).warnings()[0], containing("outrun light") && containing("px = -2"));
  for (const Keys& fine : {Keys{"qy=-25"}, Keys{"px=-0.5"}, Keys{"chi1=0", "chi2=0"}}) {
    const RunResult run = run_one(keys + fine);
    CAPTURE(fine);
    CHECK((run.status == Status::kOk || run.status == Status::kPlunged));
    CHECK(greatest_speed(run) < 1);
    CHECK(make_survey(keys + fine).warnings().empty());
  }
}

TEST_CASE("keys that contradict the model are refused with their place") {
  const Keys keys{"model=eob", "mass_ratio=1", "c=[1,2]", "orbital_frequency=0.01", "t_end=10"};
  for (const auto& [more, problem] : std::initializer_list<std::pair<const char*, const char*>>{
           {"terms=[1pn]", "has no terms"},
           {"precession=paper", "physical"},
           {"plunge_radius=2.4", "inside r = 2.5"},
           {"elements=newtonian", "radial"},
           {"semi_major_axis=20", "cannot be combined"}}) {
    CHECK_THROWS_WITH(make_survey(keys + Keys{more}), containing(problem) && containing(more));
  }
  CHECK_THROWS_WITH(make_survey(keys + Keys{"radiation=true", "method=TFCRK8"}),
                    containing("cannot integrate radiation"));
}

TEST_CASE("radiation is the ADM model's term 2.5pn, and is warned of where it merges early") {
  const Keys keys{"mass_ratio=1", "c=1", "orbital_frequency=0.01", "t_end=1e5", "plunge_radius=6"};
  const Survey by_switch = make_survey(keys + Keys{"radiation=true"});
  CHECK(by_switch.identity() == make_survey(keys + Keys{"terms=[1pn,2pn,so,ss,2.5pn]"}).identity());
  CHECK_THROWS_WITH(make_survey(keys + Keys{"radiation=false", "terms=[2.5pn]"}),
                    containing("contradicts"));

  const double early = 1 - run_one(keys + Keys{"radiation=true"}).t_final /
                               run_one(keys + Keys{"radiation=true", "model=eob"}).t_final;
  CHECK(abs(early - 0.43) < 0.03);
  REQUIRE(by_switch.warnings().size() == 1);
  CHECK_THAT(by_switch.warnings()[0], containing("43% early") && containing("\"eob\""));
  for (const Keys& fine :
       {Keys{"model=eob"}, Keys{"orbital_frequency=1e-4", "t_end=1e12"}, Keys{"t_end=100"}}) {
    CHECK(make_survey(keys + Keys{"radiation=true"} + fine).warnings().empty());
  }
}

}  // namespace
}  // namespace pnsurvey::test
