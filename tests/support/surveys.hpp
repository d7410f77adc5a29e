// Runs a survey in this process, from its text to the kernel's results.
#pragma once

#include <string>
#include <vector>

#include "kernel/instruction_set.hpp"
#include "survey/runs.hpp"

namespace pnsurvey::test {

/// KEY=VALUE, as for --set.
using Keys = std::vector<std::string>;

Keys operator+(Keys first, const Keys& second);

/// The orbit of arXiv:2408.06591 at c = 10, without a method, a step or an end.
Keys paper_orbit();
/// A chaotic orbit of equal masses at c = 1, likewise.
Keys chaotic_orbit();

Survey make_survey(const Keys& keys);

/// Every set that this processor has.
std::vector<InstructionSet> available_sets();
const Kernel& widest_kernel();

/// A result for each cell.
std::vector<RunResult> run_all(const Keys& keys, const Kernel& kernel = widest_kernel());
RunResult run_one(const Keys& keys, const Kernel& kernel = widest_kernel());
RunResult reference_for(const Keys& keys);

/// The bit patterns of all that a run reports about its orbit, whatever the diagnostics.
std::vector<std::uint64_t> orbit_bits(const RunResult& result);

}  // namespace pnsurvey::test
