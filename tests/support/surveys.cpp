#include "support/surveys.hpp"

#include <bit>

#include "kernel/reference.hpp"
#include "kernel/run_list.hpp"

namespace pnsurvey::test {

Keys operator+(Keys first, const Keys& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Keys paper_orbit() {
  return {"mass_ratio=0.28", "c=10",       "qx=25.34",     "py=0.18",    "spin1=0.0479",
          "azimuth1=1.249",  "xi1=0.0445", "spin2=0.6104", "xi2=0.0705", "azimuth2=0.6202",
          "chaos=false"};
}

Keys chaotic_orbit() { return {"mass_ratio=1", "c=1", "qx=8", "py=0.4", "s1x=0.25", "s2y=0.25"}; }

Survey make_survey(const Keys& keys) {
  return {parse_settings("", "test.toml", keys), "test.toml"};
}

std::vector<InstructionSet> available_sets() {
  const auto sets = instruction_sets().first(widest_instruction_set() + 1);
  return {sets.begin(), sets.end()};
}

const Kernel& widest_kernel() { return *available_sets().back().kernel; }

std::vector<RunResult> run_all(const Keys& keys, const Kernel& kernel) {
  const Survey survey = make_survey(keys);
  std::vector<RunResult> results;
  for (const MethodBlock& block : method_blocks(survey)) {
    std::vector<RunSpec> specs;
    for (std::uint64_t k = 0; k < block.computed * block.copies; ++k) {
      specs.push_back(run_spec(survey.model(), survey.point(block.first_cell + k, {})));
    }
    RunList list(specs);
    kernel.run(kernel_settings(survey), block.method, list);
    results.insert(results.end(), list.results().begin(), list.results().end());
  }
  return results;
}

RunResult run_one(const Keys& keys, const Kernel& kernel) { return run_all(keys, kernel).at(0); }

RunResult reference_for(const Keys& keys) {
  const Survey survey = make_survey(keys);
  RunList list({run_spec(survey.model(), survey.point(0, {}))});
  solve_references(kernel_settings(survey), list);
  return list.results()[0];
}

std::vector<std::uint64_t> orbit_bits(const RunResult& result) {
  std::vector<double> numbers = result.final_state;
  numbers.insert(numbers.end(),
                 {static_cast<double>(result.status), result.t_final, result.step_used,
                  result.energy, result.energy_error_max, result.angular_momentum_error_max,
                  result.r_min, result.r_max, result.iterations});
  std::vector<std::uint64_t> bits(numbers.size());
  std::ranges::transform(numbers, bits.begin(), std::bit_cast<std::uint64_t, double>);
  return bits;
}

}  // namespace pnsurvey::test
