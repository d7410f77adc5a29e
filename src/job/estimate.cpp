#include "job/estimate.hpp"

#include <cmath>
#include <random>

#include "kernel/reference.hpp"
#include "kernel/run_list.hpp"
#include "kernel/step_choice.hpp"
#include "pnsurvey/model/elements.hpp"
#include "support/stop.hpp"
#include "survey/runs.hpp"

namespace pnsurvey {
namespace {

constexpr std::uint64_t kRunsPerMethod = 32;
constexpr double kStepsTimed = 200;
constexpr double kPeriodsTimed = 16;
constexpr double kSecondsAllowed = 2;  // for each method; halving a step can make a probe long

class Sampler {
 public:
  Sampler(const Survey& survey, const std::vector<std::vector<double>>& rows)
      : survey_(survey), rows_(rows) {}

  RunSpec draw(std::uint64_t first_cell, std::uint64_t cells) {
    std::span<const double> row;
    if (!rows_.empty()) row = rows_[random_() % rows_.size()];
    return run_spec(survey_.point(first_cell + random_() % cells, row));
  }

 private:
  const Survey& survey_;
  const std::vector<std::vector<double>>& rows_;
  std::mt19937_64 random_{1};
};

/// Shortens a run, and returns how many times longer it was.
double shorten(RunSpec& spec, double longest) {
  const double factor = spec.end_time > longest ? spec.end_time / longest : 1;
  spec.end_time /= factor;
  return factor;
}

std::function<bool()> time_limit() {
  return [end = elapsed_seconds() + kSecondsAllowed] { return elapsed_seconds() > end; };
}

/// The time that a few periods take, which show the step that the periapsis needs.
double span_to_time(const RunSpec& spec) {
  const OrbitPair<long double> orbit = orbit_of(spec.start);
  const auto period = static_cast<double>(newtonian_period(orbit));
  return std::isfinite(period) ? kPeriodsTimed * period : kUnbounded;
}

double reference_seconds(const KernelSettings& settings, RunSpec spec) {
  spec.end_time = paced_duration(settings.terms, spec);
  const double factor = shorten(spec, span_to_time(spec));
  const double started = elapsed_seconds();
  RunList list({spec}, time_limit());
  solve_references(settings, list);
  return (elapsed_seconds() - started) * factor;
}

/// The steps that a run would take, were they all as long as its first.
double step_count(const RunResult& result, const RunSpec& spec) {
  return std::max(1.0, spec.end_time / result.step_used);
}

}  // namespace

CostEstimate estimate_cost(const Survey& survey, const Kernel& kernel,
                           const std::vector<std::vector<double>>& table_rows) {
  KernelSettings settings = kernel_settings(survey);
  const auto samples = static_cast<double>(std::exchange(settings.sample_times, {}).size());
  Sampler sampler(survey, table_rows);
  CostEstimate estimate;
  for (const MethodBlock& block : method_blocks(survey)) {
    std::vector<RunSpec> specs;
    std::vector<double> factors;
    while (specs.size() < kRunsPerMethod) {
      RunSpec& spec = specs.emplace_back(sampler.draw(block.first_cell, block.computed));
      const bool fixed_steps = spec.step && block.method && !block.method->info().is_regularised();
      if (!fixed_steps) spec.end_time = paced_duration(settings.terms, spec);
      factors.push_back(shorten(spec, fixed_steps ? kStepsTimed * *spec.step : span_to_time(spec)));
    }
    RunList list(specs, time_limit());
    kernel.run(settings, block.method, list);

    double seconds = 0;
    for (std::size_t k = 0; k < specs.size(); ++k) {
      const RunResult& result = list.results()[k];
      if (result.status == Status::kPending) {
        seconds += factors[k] * kSecondsAllowed / static_cast<double>(kernel.lanes);
      } else if (result.status != Status::kInvalidStart) {
        const bool ran_to_the_end =
            result.status == Status::kOk || result.status == Status::kToleranceMissed;
        // A sample costs about a step.
        const double scale = factors[k] + samples / step_count(result, specs[k]);
        seconds += result.cpu_seconds * (ran_to_the_end ? scale : 1);
      }
      if (result.status == Status::kInvalidStart || result.status == Status::kNotConverged) {
        ++estimate.failed_early;
      }
    }
    estimate.sampled += kRunsPerMethod;
    estimate.run_seconds += seconds / kRunsPerMethod * static_cast<double>(block.computed);
  }
  if (survey.is_on("global_error"_key)) {
    constexpr int kReferencesTimed = 4;
    for (int k = 0; k < kReferencesTimed; ++k) {
      estimate.reference_seconds +=
          reference_seconds(settings, sampler.draw(0, survey.start_count())) *
          static_cast<double>(survey.start_count()) / kReferencesTimed;
    }
  }
  return estimate;
}

}  // namespace pnsurvey
