// What a survey's keys mean to the kernel.
#pragma once

#include "kernel/run.hpp"
#include "survey/survey.hpp"

namespace pnsurvey {

KernelSettings kernel_settings(const Survey& survey);

/// Whether a start from a frequency may take trial runs. One that only stands for a run's length
/// can do without.
enum class Trials { kAllowed, kNone };

RunSpec run_spec(const Model& model, const Point& point, Trials trials = Trials::kAllowed);
/// The same, but with any elements taken as Newton's, which is far quicker.
RunSpec newtonian_spec(const Point& point);

/// The cells of one method. If it ignores λ, only those of the first λ are computed.
struct MethodBlock {
  std::optional<Method> method;  ///< none if each run chooses
  std::uint64_t first_cell;
  std::uint64_t computed;  ///< cells, from the first on
  std::uint64_t copies;    ///< each result fills this many cells, `computed` apart
};

/// All of equal size, in the order of the cells.
std::vector<MethodBlock> method_blocks(const Survey& survey);

}  // namespace pnsurvey
