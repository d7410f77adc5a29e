#include "job/estimate.hpp"

#include <fmt/format.h>

#include <cmath>
#include <random>

#include "kernel/cpu_meter.hpp"
#include "kernel/step_choice.hpp"
#include "support/text.hpp"
#include "survey/runs.hpp"

namespace pnsurvey {
namespace {

constexpr std::uint64_t kRunsTimedPerMethod = 64;
constexpr std::uint64_t kReferencesTimed = 4;
constexpr double kLeastSecondsTimed = 0.15;  // in all; less would be mostly noise
constexpr double kSecondsAllowed = 2;        // for each method, and for each reference
/// Longer than clusters let a job run, several times over.
constexpr double kExcessiveSeconds = 30 * 86400;

/// All of these cells, or one from each of `most` equal stretches.
std::vector<RunSpec> draw_runs(const Survey& survey, const std::vector<std::vector<double>>& rows,
                               std::uint64_t first_cell, std::uint64_t cells, std::uint64_t most) {
  std::mt19937_64 random(1);
  const std::uint64_t count = std::min(cells, most);
  std::vector<RunSpec> specs;
  for (std::uint64_t k = 0; k < count; ++k) {
    const std::uint64_t begin = k * cells / count;
    const std::uint64_t cell = first_cell + begin + random() % ((k + 1) * cells / count - begin);
    std::span<const double> row;
    if (!rows.empty()) row = rows[cell % rows.size()];
    specs.push_back(run_spec(survey.model(), survey.point(cell, row)));
  }
  return specs;
}

/// Runs that can share a vector.
struct RunsOfMethod {
  Method method;
  std::vector<RunSpec> specs;
};

std::vector<RunsOfMethod> group_by_method(const KernelSettings& settings,
                                          std::optional<Method> named,
                                          const std::vector<RunSpec>& specs) {
  std::vector<RunsOfMethod> groups;
  for (const RunSpec& spec : specs) {
    const Method method = named ? *named : choose_method(settings, spec);
    const auto found = std::ranges::find(groups, method, &RunsOfMethod::method);
    (found != groups.end() ? *found : groups.emplace_back(RunsOfMethod{method, {}}))
        .specs.push_back(spec);
  }
  return groups;
}

/// How long a vector works on that many runs, for which these costs stand.
double vector_seconds(const std::vector<RunCost>& costs, double runs, std::size_t lanes) {
  std::vector<double> busy_until(lanes);
  double sum = 0;
  double longest = 0;
  for (const RunCost& cost : costs) {
    *std::ranges::min_element(busy_until) += cost.seconds;
    sum += cost.seconds;
    longest = std::max(longest, cost.seconds);
  }
  const auto known = static_cast<double>(costs.size());
  if (runs <= known) return std::ranges::max(busy_until);
  return std::max(longest, sum / known * std::ceil(runs / static_cast<double>(lanes)));
}

void note_cost(CostEstimate& estimate, const RunCost& cost) {
  estimate.is_lower_bound = estimate.is_lower_bound || cost.is_lower_bound;
  if (cost.seconds > estimate.longest.seconds) estimate.longest = cost;
}

/// The cells with the first or the last value of each axis. Of very many, a seeded choice.
std::vector<std::uint64_t> corner_cells(const Survey& survey) {
  constexpr std::size_t kMostCorners = 64;
  std::mt19937_64 random(1);
  std::vector<std::uint64_t> cells{0};
  for (const Dimension& dimension : survey.dimensions()) {
    if (dimension.key == "table"_key) continue;
    const std::uint64_t size = dimension.values.size();
    const std::uint64_t to_last = survey.stride(dimension.key) / size * (size - 1);
    for (std::size_t k = cells.size(); k-- > 0;) {
      if (cells.size() < kMostCorners) {
        cells.push_back(cells[k] + to_last);
      } else if (random() % 2 == 0) {
        cells[k] += to_last;
      }
    }
  }
  return cells;
}

/// By `rough_length`, among the grid's corners and the rows that sum up its table.
struct LongestRun {
  LongestRun(const Survey& survey, const KernelSettings& settings) {
    const std::vector<std::uint64_t> corners = corner_cells(survey);
    const std::vector<TableRow>& rows = survey.table().sample;
    std::uint64_t longest_cell = 0;
    for (std::size_t k = 0; k < std::max(corners.size(), rows.size()); ++k) {
      const std::uint64_t cell = corners[k % corners.size()];
      std::span<const double> row;
      if (!rows.empty()) row = rows[k % rows.size()].values;
      const RunSpec candidate = run_spec(survey.model(), survey.point(cell, row), Trials::kNone);
      if (const double own = rough_length(settings, candidate); own > length) {
        length = own;
        longest_cell = cell;
        spec = candidate;
      }
    }
    method = method_blocks(survey)[longest_cell / survey.stride("flow_lambda"_key)].method;
  }

  [[nodiscard]] RunCost time(const Kernel& kernel, const KernelSettings& settings,
                             double most_seconds) const {
    if (length == 0) return {};  // none can start
    const Method used = method ? *method : choose_method(settings, spec);
    return time_runs(kernel, settings, used, {&spec, 1}, {kLeastSecondsTimed / 8, most_seconds})
        .front();
  }

  RunSpec spec;
  std::optional<Method> method;
  double length = 0;
};

}  // namespace

CostEstimate estimate_cost(const Survey& survey, const Kernel& kernel,
                           const std::vector<std::vector<double>>& table_rows) {
  const KernelSettings settings = kernel_settings(survey);
  const std::vector<MethodBlock> blocks = method_blocks(survey);
  CostEstimate estimate;
  for (const MethodBlock& block : blocks) {
    CpuMeter preparing;
    const std::vector<RunSpec> specs =
        draw_runs(survey, table_rows, block.first_cell, block.computed, kRunsTimedPerMethod);
    std::vector<RunsOfMethod> groups = group_by_method(settings, block.method, specs);
    const double runs_per_spec =
        static_cast<double>(block.computed) / static_cast<double>(specs.size());
    estimate.run_seconds += preparing.lap() * runs_per_spec;

    const std::size_t lanes = kernel.runs_at_once(block.method);
    const std::size_t vectors = blocks.size() * ((specs.size() - 1) / lanes + 1);
    const TimingLimits limits{kLeastSecondsTimed / static_cast<double>(vectors), kSecondsAllowed};
    for (auto& [method, group] : groups) {
      // If time runs out, those that were timed must not all be from one end of the grid.
      if (group.size() > 2 * lanes) std::ranges::shuffle(group, std::mt19937_64(1));
      const std::vector<RunCost> costs = time_runs(kernel, settings, method, group, limits);
      estimate.run_seconds +=
          vector_seconds(costs, runs_per_spec * static_cast<double>(group.size()), lanes);
      for (const RunCost& cost : costs) {
        note_cost(estimate, cost);
        ++estimate.sampled;
        if (cost.failed_early) ++estimate.failed_early;
      }
    }
  }
  if (estimate.sampled < survey.cell_count()) {
    // The sample may have missed a run that outlasts all the others together.
    const RunCost longest = LongestRun(survey, settings).time(kernel, settings, kSecondsAllowed);
    if (longest.seconds > estimate.longest.seconds) note_cost(estimate, longest);
    estimate.run_seconds = std::max(estimate.run_seconds, longest.seconds);
  }
  if (survey.is_on("global_error"_key)) {
    const std::vector<RunSpec> specs =
        draw_runs(survey, table_rows, 0, survey.start_count(), kReferencesTimed);
    for (const RunSpec& spec : specs) {
      const RunCost cost = time_reference(settings, spec, kSecondsAllowed);
      note_cost(estimate, cost);
      estimate.reference_seconds += cost.seconds * static_cast<double>(survey.start_count()) /
                                    static_cast<double>(specs.size());
    }
  }
  return estimate;
}

RunCost time_longest_run(const Survey& survey, const Kernel& kernel) {
  // No step or orbit takes this long, and no orbit of a reference a hundred times as long.
  constexpr double kDearestOrbit = 0.01;
  constexpr double kBriefly = 0.25;
  const KernelSettings settings = kernel_settings(survey);
  const LongestRun longest(survey, settings);
  const bool has_reference = survey.is_on("global_error"_key);
  if (longest.length * kDearestOrbit * (has_reference ? 100 : 1) < kExcessiveSeconds) return {};
  const RunCost run = longest.time(kernel, settings, kBriefly);
  if (!has_reference) return run;
  return std::ranges::max(run, time_reference(settings, longest.spec, kBriefly), {},
                          &RunCost::seconds);
}

std::optional<std::string> excessive_run_warning(const RunCost& cost) {
  if (cost.seconds < kExcessiveSeconds) return std::nullopt;
  return fmt::format(
      "a single run will take {} {} unless it ends early, and more cores cannot shorten it. Lower "
      "t_end or orbits, or start an inspiral nearer to its merger",
      cost.is_lower_bound ? "at least" : "about", format_duration(cost.seconds));
}

}  // namespace pnsurvey
