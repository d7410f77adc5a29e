// The engine against outside values: cases.json from a separate long-double implementation, and
// continuous.json and models.json from heyoka in long double. The group `merger` is from
// SXS:BBH:1155, LALSuite's SEOBNRv4 and the SpEC runs of
// github.com/PunJustice/EccentricWaveformDecomposition.
#include "kernel/reference.hpp"

#include <fmt/format.h>

#include <fstream>
#include <nlohmann/json.hpp>

#include "store/layout.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"
#include "support/surveys.hpp"
#include "support/text.hpp"

namespace pnsurvey::test {
namespace {

using Json = nlohmann::json;

std::vector<Json> cases_in(std::string_view group) {
  std::vector<Json> cases;
  for (const char* file : {PNSURVEY_TEST_DATA "/cases.json", PNSURVEY_TEST_DATA "/continuous.json",
                           PNSURVEY_TEST_DATA "/models.json"}) {
    for (const Json& entry : Json::parse(std::ifstream(file))) {
      if (entry["group"].get<std::string>() == group) cases.push_back(entry);
    }
  }
  REQUIRE_FALSE(cases.empty());
  return cases;
}

Keys keys_of(const Json& entry) {
  Keys keys;
  for (const Json& section : entry["survey"]) {
    for (const auto& item : section.items()) keys.push_back(item.key() + "=" + item.value().dump());
  }
  return keys;
}

std::vector<double> dataset(const Layout& layout, const RunResult& run, const std::string& name) {
  if (name == "status") return {static_cast<double>(run.status)};
  const auto column =
      std::ranges::find(layout.runs.columns, layout.find(name), &Sheet::Column::array);
  REQUIRE(column != layout.runs.columns.end());
  std::vector<double> values;
  Sheet{0, {*column}}.pack(run, values);
  return values;
}

std::vector<double> numbers_in(const Json& value) {
  if (value.is_number()) return {value.get<double>()};
  std::vector<double> numbers;
  for (const Json& part : value) std::ranges::copy(numbers_in(part), std::back_inserter(numbers));
  return numbers;
}

void check_group(std::string_view group) {
  for (const InstructionSet& set : available_sets()) {
    for (const Json& entry : cases_in(group)) {
      const Layout layout(make_survey(keys_of(entry)));
      const RunResult run = run_one(keys_of(entry), *set.kernel);
      for (const auto& item : entry["expect"].items()) {
        const Json& expected = item.value();
        const std::vector<double> values = dataset(layout, run, item.key());
        CAPTURE(set.name, entry["name"].get<std::string>(), item.key(), values);
        if (expected.contains("at_least")) {
          CHECK(values[0] >= expected["at_least"].get<double>());
        } else {
          const Json& value = expected[expected.contains("first") ? "first" : "value"];
          const std::vector<double> wanted = numbers_in(value);
          REQUIRE(values.size() >= wanted.size());
          CHECK(distance(wanted, values) <= expected["within"].get<double>());
        }
      }
    }
  }
}

TEST_CASE("reference cases: each method's discrete map") { check_group("map"); }
TEST_CASE("reference cases: the true solution") { check_group("solution"); }
TEST_CASE("reference cases: chaos indicators") { check_group("indicators"); }
TEST_CASE("reference cases: a chaotic orbit") { check_group("chaotic"); }
TEST_CASE("reference cases: 3pn, so_nlo and physical precession") { check_group("extended"); }
TEST_CASE("reference cases: no method and no step") { check_group("automatic"); }
TEST_CASE("reference cases: TFCRK and TIRK") { check_group("regularised"); }
TEST_CASE("reference cases: turning points") { check_group("extremes"); }
TEST_CASE("reference cases: plunges and escapes") { check_group("crossing"); }
TEST_CASE("reference cases: the Lyapunov spectrum") { check_group("spectrum"); }
TEST_CASE("reference cases: ss_nlo") { check_group("ss_nlo"); }
TEST_CASE("reference cases: radiation") { check_group("radiation"); }
TEST_CASE("reference cases: the effective-one-body model") { check_group("eob"); }
TEST_CASE("reference cases: its radiation") { check_group("eob_radiation"); }
TEST_CASE("reference cases: its mergers against numerical relativity") { check_group("merger"); }
TEST_CASE("reference cases: frequencies and periapsis samples") { check_group("frequencies"); }

TEST_CASE("the paper's six methods have the independently computed errors") {
  std::ifstream table(PNSURVEY_TEST_DATA "/paper_errors.csv");
  std::map<std::string, RunResult> references;
  std::string line;
  std::getline(table, line);
  int rows = 0;
  for (; std::getline(table, line); ++rows) {
    const auto cells = split(line, ',');
    const Keys keys =
        paper_orbit() + Keys{fmt::format("c={}", cells[0]), fmt::format("method={}", cells[1]),
                             fmt::format("step={}", cells[2]), "t_end=1e5",
                             "spin_variables=canonical"};
    const auto [reference, is_new] = references.try_emplace(std::string(cells[0]));
    if (is_new) reference->second = reference_for(keys);
    RunResult run = run_one(keys);
    measure_global_error(run, reference->second.final_state, {});
    const double global_error = std::stod(std::string(cells[3]));
    const double energy_error = std::stod(std::string(cells[4]));
    CAPTURE(line);
    CHECK(abs(run.global_error - global_error) <= 0.01 * global_error + 1e-10);
    CHECK(abs(run.energy_error_max - energy_error) <= 0.01 * energy_error + 1e-15);
  }
  CHECK(rows == 24);
}

TEST_CASE("the reference solution is right, and knows how right") {
  for (const Json& entry : cases_in("solution")) {
    const RunResult reference = reference_for(keys_of(entry));
    const auto truth = entry["expect"]["final_state"]["value"].get<std::vector<double>>();
    CAPTURE(entry["name"].get<std::string>(), reference.reference_error);
    REQUIRE(reference.status == Status::kOk);
    CHECK(reference.reference_error < 1e-11);
    // The stored values start from decimals in long double, and these from doubles.
    CHECK(distance(reference.final_state, truth) < 1e-10);
  }
}

TEST_CASE("the reference follows eccentric orbits, flybys and inspirals") {
  for (const char* group : {"automatic", "radiation", "eob", "eob_radiation"}) {
    for (const Json& entry : cases_in(group)) {
      if (!entry["expect"].contains("final_state")) continue;
      const RunResult reference = reference_for(keys_of(entry));
      const Json& expected = entry["expect"]["final_state"];
      const double error =
          distance(expected["value"].get<std::vector<double>>(), reference.final_state);
      CAPTURE(entry["name"].get<std::string>(), reference.reference_error, error);
      REQUIRE(reference.status == Status::kOk);
      CHECK(error < 1e-3 * expected["within"].get<double>());
      CHECK(reference.reference_error < 1e-3 * expected["within"].get<double>());
    }
  }
}

TEST_CASE("the reference admits that it cannot follow a chaotic orbit for long") {
  const RunResult reference =
      reference_for(chaotic_orbit() + Keys{"step=2", "t_end=4e4", "samples=40"});
  REQUIRE(reference.status == Status::kOk);
  CHECK(reference.reference_error_history.front() < 1e-11);
  CHECK(reference.reference_error > 1e-3);
}

TEST_CASE("an orbit that plunges has no reference at its end time") {
  const RunResult reference =
      reference_for(paper_orbit() + Keys{"step=2", "t_end=1e3", "plunge_radius=20"});
  CHECK(reference.status == Status::kPlunged);
  CHECK(reference.final_state.empty());
  CHECK(std::isnan(reference.reference_error));
}

TEST_CASE("the last orbits of an inspiral do not set the step of the samples before them") {
  const Keys inspiral{"mass_ratio=1", "c=1",       "qx=20",
                      "py=0.245",     "t_end=1e5", R"(terms=["1pn","2pn","3pn","2.5pn"])"};
  const RunResult early = reference_for(inspiral + Keys{"samples=60", "plunge_radius=6"});
  const RunResult late = reference_for(inspiral + Keys{"samples=60"});
  CHECK(late.status == Status::kPlunged);
  CHECK(late.final_state.empty());
  CHECK(late.step_used > early.step_used / 2);
  REQUIRE(late.state_history.size() == early.state_history.size());
  REQUIRE(late.state_history.size() > 3 * kComponentNames.size());
  for (std::size_t k = 0; k < late.state_history.size(); ++k) {
    CHECK(abs(late.state_history[k] - early.state_history[k]) < 1e-12);
  }
  CHECK(late.reference_error_history.back() < 1e-12);
  CHECK(reference_for(inspiral).status == Status::kPlunged);
}

}  // namespace
}  // namespace pnsurvey::test
