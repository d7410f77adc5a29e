// How runs share a vector: each gets its own fate, steps and samples, and its own bits.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "kernel/reference.hpp"
#include "kernel/run_list.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"

namespace pnsurvey::test {
namespace {

/// Orbits of every fate, with different steps and lengths.
std::vector<RunSpec> mixed_runs(unsigned seed, int count) {
  Random random(seed);
  std::vector<RunSpec> specs;
  for (int k = 0; k < count; ++k) {
    RunSpec& spec = specs.emplace_back();
    spec.binary = {random.between(0.2, 1), random.between(1, 5)};
    spec.start = kGenericStart;
    spec.start[kMomentum + 1] = random.between(0, 0.45);
    if (k % 11 == 10) spec.start[0] = kNotComputed;
    spec.step = static_cast<double>(std::exp(random.between(0, 4.5)));
    spec.flow_lambda = static_cast<double>(random.between(0, 1));
    spec.end_time = spec.time_unit = static_cast<double>(random.between(20, 600));
    spec.plunge_radius = 3;
    spec.escape_radius = 60;
  }
  return specs;
}

std::vector<RunResult> run(const Kernel& kernel, const KernelSettings& settings,
                           std::optional<Method> method, const std::vector<RunSpec>& specs) {
  RunList list(specs);
  kernel.run(settings, method, list);
  return list.results();
}

TEST_CASE("a run's bits depend neither on its neighbours nor on its diagnostics") {
  std::set<Status> fates;
  unsigned seed = 0;
  for (const InstructionSet& set : available_sets()) {
    for (const char* name : {"IRK2", "IRK6", "IRK16", "FCRK2", "FCRK8", "FCRK16", "Semi4", "TFCRK6",
                             "TFCRK24", "TIRK16", "TPIRK10", "any"}) {
      for (const int variant : {0, 1, 2}) {
        const std::optional<Method> method = parse_method(name);
        std::vector<RunSpec> specs = mixed_runs(++seed, set.kernel->lanes > 2 ? 40 : 12);
        KernelSettings plain;
        plain.canonical_spins = variant == 1;
        if (!method || (variant == 2 && method->order > 4)) plain.energy_tolerance = 1e-7;
        if (!method) {
          for (RunSpec& spec : specs) spec.step.reset();
          if (variant == 0) plain.model = Model::eob(seed % 2 == 0);
          if (variant == 2) plain.model.terms.insert(Term::kRadiation);
        }
        KernelSettings full = plain;
        full.chaos = full.sali = full.frequencies = full.averages = full.sample_states = true;
        full.sample_times = {0.01, 0.3, 0.301, 0.6, 0.6001, 0.6002, 0.6003, 0.8, 1};

        const auto together = run(*set.kernel, plain, method, specs);
        const auto diagnosed = run(*set.kernel, full, method, specs);
        for (std::size_t k = 0; k < specs.size(); ++k) {
          CAPTURE(set.name, name, variant, k);
          const RunResult alone = run(*set.kernel, full, method, {specs[k]})[0];
          fates.insert(alone.status);
          CHECK(orbit_bits(together[k]) == orbit_bits(alone));
          CHECK(orbit_bits(diagnosed[k]) == orbit_bits(alone));
          const auto diagnostics = [](const RunResult& result) {
            return fmt::format("{} {} {} {} {} {} {}", result.fli, result.megno, result.sali,
                               result.orbital_phase, result.radial_period,
                               fmt::join(result.fli_history, " "),
                               fmt::join(result.state_history, " "));
          };
          CHECK(diagnostics(diagnosed[k]) == diagnostics(alone));
        }
      }
    }
  }
  for (const Status fate : {Status::kOk, Status::kPlunged, Status::kEscaped, Status::kNotConverged,
                            Status::kInvalidStart}) {
    CHECK(fates.contains(fate));
  }
}

TEST_CASE("a spectrum has the same bits when its deviations fill the idle lanes") {
  unsigned seed = 50;
  for (const InstructionSet& set : available_sets()) {
    for (const char* name : {"IRK6", "FCRK4", "Semi4", "TFCRK12", "TIRK16"}) {
      std::vector<RunSpec> specs = mixed_runs(++seed, 4);
      specs[0].step = specs[1].step = 1;
      KernelSettings settings;
      settings.spectrum = true;
      settings.sali = seed % 2 == 0;
      settings.canonical_spins = seed % 3 == 0;
      const auto together = run(*set.kernel, settings, parse_method(name), specs);
      for (std::size_t k = 0; k < specs.size(); ++k) {
        CAPTURE(set.name, name, k);
        const RunResult alone = run(*set.kernel, settings, parse_method(name), {specs[k]})[0];
        CHECK(fmt::format("{} {}", alone.lyapunov_spectrum, alone.sali) ==
              fmt::format("{} {}", together[k].lyapunov_spectrum, together[k].sali));
      }
    }
  }
}

TEST_CASE("a run that cannot start or step reports no number that it did not measure") {
  const Keys keys{"mass_ratio=1", "c=1", "qx=20", "py=0.2", "t_end=1e4"};
  for (const Keys& cause : {Keys{"step=1", "qx=0"}, Keys{"steps_per_orbit=10", "py=0.5"},
                            Keys{"step=1", "s1z=0.2", "spin_variables=canonical"},
                            Keys{"step=1", "spin1=0.1", "xi1=[0.2]"}}) {
    const RunResult result = run_one(keys + cause);
    CAPTURE(cause);
    CHECK(result.status == Status::kInvalidStart);
    CHECK(std::isnan(result.energy));
    CHECK(result.final_state.empty());
  }
  const RunResult stuck = run_one(keys + Keys{"step=5000", "method=IRK4"});
  CHECK(stuck.status == Status::kNotConverged);
  CHECK(stuck.t_final == 0);
  CHECK(std::isnan(stuck.energy_error_max));
  CHECK(std::isnan(stuck.fli));
}

TEST_CASE("a sample between steps is the end of a run that stops there") {
  for (const char* method :
       {"method=IRK6", "method=FCRK6", "method=Semi4", "method=TFCRK6", "method=TIRK6"}) {
    const Keys keys = paper_orbit() + Keys{method, "step=7", "chaos=true"};
    const RunResult sampled = run_one(keys + Keys{"t_end=300", "samples=3", "trajectory=true"});
    for (const std::size_t k : {0, 1, 2}) {
      const RunResult shorter = run_one(keys + Keys{fmt::format("t_end={}", 100 * (k + 1))});
      CHECK(shorter.t_final == static_cast<double>(100 * (k + 1)));
      CHECK(std::equal(shorter.final_state.begin(), shorter.final_state.end(),
                       &sampled.state_history[12 * k]));
      CHECK(shorter.fli == sampled.fli_history[k]);
      CHECK(shorter.megno == sampled.megno_history[k]);
    }
  }
}

TEST_CASE("a run that is stopped at any moment is either pending or whole") {
  const Survey survey = make_survey(paper_orbit() + Keys{"step=10", "t_end=20", "samples=4"});
  std::set<Status> fates;
  for (int moment = 0; moment < 40; ++moment) {
    int asked = 0;
    RunList list({run_spec(survey.model(), survey.point(0, {}))},
                 [&] { return asked++ >= moment; });
    widest_kernel().run(kernel_settings(survey), Method{}, list);
    const RunResult& result = list.results()[0];
    fates.insert(result.status);
    CAPTURE(moment);
    CHECK(result.energy_error_history.size() == (result.status == Status::kOk ? 4 : 0));
  }
  CHECK(fates == std::set{Status::kPending, Status::kOk});
}

/// Stops the runs again and again, and each time goes on from their checkpoints in a new vector.
template <class Solve>
std::vector<RunResult> run_in_pieces(std::vector<RunSpec> specs, Random& random, const Solve& solve,
                                     int& resumed) {
  std::vector<RunResult> results(specs.size());
  for (;;) {
    std::vector<std::size_t> left;
    std::vector<RunSpec> unfinished;
    for (std::size_t k = specs.size(); k-- > 0;) {
      if (results[k].status != Status::kPending) continue;
      left.push_back(k);
      unfinished.push_back(specs[k]);
      resumed += specs[k].checkpoint.empty() ? 0 : 1;
    }
    if (left.empty()) return results;
    auto patience = static_cast<int>(random.between(3, 12));
    RunList list(unfinished, [&] { return patience-- <= 0; });
    solve(list);
    for (std::size_t k = 0; k < left.size(); ++k) {
      results[left[k]] = list.results()[k];
      specs[left[k]] = list.specs()[k];
    }
  }
}

std::string all_but_cpu_time(const RunResult& result) {
  std::string text =
      fmt::format("{} {} {} {} {} {} {} {} {} {} {}", fmt::join(orbit_bits(result), " "),
                  result.fli, result.orbital_phase, result.periapsis_passages,
                  result.periastron_advance, result.megno, result.sali, result.radiated_energy,
                  result.step_changes, result.perturbation_error, result.reference_error);
  for (const auto* list : {&result.lyapunov_spectrum, &result.energy_error_history,
                           &result.megno_history, &result.state_history, &result.velocity_history,
                           &result.sample_time, &result.reference_error_history}) {
    text += fmt::format(" [{}]", fmt::join(*list, " "));
  }
  return text;
}

TEST_CASE("a run that goes on from checkpoints has the bits of an uninterrupted one") {
  Random random(7);
  unsigned seed = 100;
  for (const char* name :
       {"IRK8", "FCRK8", "Semi4", "TFCRK12", "TIRK12", "any", "radiating", "eob"}) {
    const std::optional<Method> method = parse_method(name);
    std::vector<RunSpec> specs = mixed_runs(++seed, 12);
    KernelSettings settings;
    settings.canonical_spins = seed % 3 == 0;
    settings.chaos = settings.sali = settings.spectrum = settings.sample_states = true;
    settings.frequencies = true;
    if (seed % 2 == 0) {
      settings.sample_times = {0.01, 0.3, 0.301, 0.6, 0.6001, 0.6002, 0.6003, 0.8, 1};
    } else {
      settings.periapsis_samples = 1;
    }
    settings.energy_tolerance = method ? 1e-6 : 1e-12;
    for (RunSpec& spec : specs) {
      if (!method) spec.step.reset();
    }
    if (name == std::string_view("radiating")) settings.model.terms.insert(Term::kRadiation);
    if (name == std::string_view("eob")) settings.model = Model::eob(true);

    // Sets with the same arithmetic may take turns.
    std::vector<InstructionSet> sets = available_sets();
    std::erase_if(sets,
                  [&, last = sets.back()](auto set) { return set.arithmetic != last.arithmetic; });
    std::size_t turn = 0;
    int resumed = 0;
    const auto pieced = run_in_pieces(
        specs, random,
        [&](RunList& list) { sets[++turn % sets.size()].kernel->run(settings, method, list); },
        resumed);
    const auto whole = run(widest_kernel(), settings, method, specs);
    CAPTURE(name);
    CHECK(resumed > 0);
    for (std::size_t k = 0; k < specs.size(); ++k) {
      CHECK(all_but_cpu_time(pieced[k]) == all_but_cpu_time(whole[k]));
    }
  }
}

TEST_CASE("so has a reference solution") {
  Random random(8);
  const std::vector<RunSpec> specs = mixed_runs(9, 6);
  KernelSettings settings;
  settings.sample_times = {0.3, 0.8};
  RunList whole(specs);
  solve_references(settings, whole);
  int resumed = 0;
  const auto pieced = run_in_pieces(
      specs, random, [&](RunList& list) { solve_references(settings, list); }, resumed);
  CHECK(resumed > 0);
  for (std::size_t k = 0; k < specs.size(); ++k) {
    CHECK(all_but_cpu_time(pieced[k]) == all_but_cpu_time(whole.results()[k]));
  }
}

TEST_CASE("a checkpoint of the wrong length is ignored") {
  const Survey survey = make_survey(paper_orbit() + Keys{"t_end=1e4"});
  const KernelSettings settings = kernel_settings(survey);
  RunSpec spec = run_spec(survey.model(), survey.point(0, {}));
  const std::string whole = all_but_cpu_time(run(widest_kernel(), settings, {}, {spec})[0]);
  for (const std::size_t size : {1, 300, 100000}) {
    spec.checkpoint.assign(size, std::byte{1});
    CHECK(all_but_cpu_time(run(widest_kernel(), settings, {}, {spec})[0]) == whole);
    RunList list({spec});
    solve_references(settings, list);
    CHECK(list.results()[0].reference_error < 1e-12);
  }
}

TEST_CASE("energy_tolerance finds the longest halved step that meets it") {
  const Keys keys{"mass_ratio=0.5", "c=10",     "semi_major_axis=20",
                  "orbits=5",       "chi1=0.5", "tilt1=1"};
  for (const double eccentricity : {0.0, 0.5, 0.9}) {
    const Keys orbit = keys + Keys{fmt::format("eccentricity={}", eccentricity)};
    const RunResult chosen = run_one(orbit + Keys{"steps_per_orbit=1", "energy_tolerance=1e-11"});
    REQUIRE(chosen.status == Status::kOk);
    CHECK(chosen.energy_error_max <= 1e-11 * abs(chosen.energy));
    const auto fixed = [&](double step) {
      return run_one(orbit + Keys{fmt::format("step={}", step)});
    };
    CHECK(orbit_bits(fixed(chosen.step_used)) == orbit_bits(chosen));
    const RunResult longer = fixed(2 * chosen.step_used);
    CHECK_FALSE((longer.status == Status::kOk && longer.perturbation_error <= kResolved &&
                 longer.energy_error_max <= 1e-11 * abs(longer.energy)));
  }
  const RunResult missed =
      run_one(keys + Keys{"step=64", "method=IRK2", "eccentricity=0.5", "energy_tolerance=1e-15"});
  CHECK(missed.status == Status::kToleranceMissed);
  CHECK(missed.step_used == 64.0 / 4096);
  CHECK(missed.energy_error_max > 1e-15 * abs(missed.energy));
}

TEST_CASE("lanes are refilled when half of the orbits plunge early") {
  const Survey survey =
      make_survey(paper_orbit() + Keys{"qx={from=25, to=26, count=100}", "py=[0.05, 0.18]",
                                       "step=20", "t_end=2e4", "plunge_radius=12"});
  std::vector<RunSpec> specs;
  for (std::uint64_t cell = 0; cell < survey.cell_count(); ++cell) {
    specs.push_back(run_spec(survey.model(), survey.point(cell, {})));
  }
  RunList list(specs);
  const LaneUsage usage = widest_kernel().run(kernel_settings(survey), Method{}, list);
  CHECK(std::ranges::count(list.results(), Status::kPlunged, &RunResult::status) == 100);
  CHECK(static_cast<double>(usage.busy) > 0.85 * static_cast<double>(usage.offered));
}

}  // namespace
}  // namespace pnsurvey::test
