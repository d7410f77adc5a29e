#include "kernel/reference.hpp"

#include "kernel/batch.hpp"
#include "kernel/run_list.hpp"

namespace pnsurvey {
namespace {

constexpr Method kReferenceMethod{Family::kFcrk, 16};
constexpr std::size_t kComponents = kComponentNames.size();

/// The distance between the `index`-th states of two lists; NaN if either list ends before.
double distance(std::span<const double> a, std::span<const double> b, std::size_t index = 0) {
  const std::size_t end = (index + 1) * kComponents;
  if (a.size() < end || b.size() < end) return kNotComputed;
  double sum = 0;
  for (std::size_t k = index * kComponents; k < end; ++k) sum += (a[k] - b[k]) * (a[k] - b[k]);
  return sqrt(sum);
}

/// Twice the larger distance from two coarser solutions. Truncation makes that an overestimate.
/// Where round-off or chaos rules, the three scatter alike, and two are rarely close by chance.
double estimate_error(std::span<const double> best, std::span<const double> second,
                      std::span<const double> third, std::size_t index = 0) {
  const double storage =
      kEpsilon<double> * distance(best.subspan(index * kComponents), Cartesian<double>{});
  const double from_second = distance(best, second, index);
  const double from_third = distance(best, third, index);
  if (std::isnan(from_second + from_third)) return kUnbounded;  // they met another fate
  return 2 * std::max(from_second, from_third) + storage;
}

}  // namespace

RunResult solve_reference(const KernelSettings& survey_settings, RunSpec spec,
                          const std::function<bool()>& cancelled) {
  KernelSettings settings;
  settings.terms = survey_settings.terms;
  settings.sample_times = survey_settings.sample_times;
  settings.sample_states = true;
  const auto solve = [&] {
    RunList list({spec}, cancelled);
    std::make_unique<Batch<long double, Spinor>>(settings, kReferenceMethod, list)->run();
    return std::move(list.results()[0]);
  };

  const Vec3<long double> q = vec3_at(spec.start, kPosition);
  const Vec3<long double> p = vec3_at(spec.start, kMomentum);
  auto closest = static_cast<double>(sqrt(dot(q, q)));
  const auto p2 = static_cast<double>(dot(p, p));
  spec.step = std::min(spec.end_time, 0.5 * closest / sqrt(p2 + 1 / closest));
  spec.flow_lambda = 0.5;

  // Halve the step until truncation no longer shows in the energy.
  RunResult coarse;
  for (int halvings = 0;; ++halvings) {
    const double round_off = static_cast<double>(kEpsilon<long double>) * (p2 / 2 + 1 / closest);
    spec.energy_error_limit = round_off * (128 + sqrt(spec.end_time / spec.step));
    coarse = solve();
    if (coarse.status == Status::kPending || coarse.status == Status::kInvalidStart) return coarse;
    if (coarse.status != Status::kNotConverged && coarse.status != Status::kToleranceMissed) break;
    if (halvings == kMostHalvings) {
      RunResult failure;
      failure.status = coarse.status;
      return failure;
    }
    closest = std::min(closest, std::max(coarse.r_min, spec.plunge_radius));
    spec.step /= 2;
  }

  constexpr double kRefinement = 0.8;  // 35 times less truncation error at order 16
  spec.energy_error_limit = kUnbounded;
  spec.step *= kRefinement;
  RunResult middle = solve();
  spec.step *= kRefinement;
  RunResult best = solve();

  for (std::size_t k = 0; k < best.energy_error_history.size(); ++k) {
    best.reference_error_history.push_back(
        estimate_error(best.state_history, middle.state_history, coarse.state_history, k));
  }
  for (RunResult* result : {&best, &middle, &coarse}) {
    if (result->status != Status::kOk) result->final_state.clear();  // not at the end time
  }
  if (best.status == Status::kOk) {
    best.reference_error = estimate_error(best.final_state, middle.final_state, coarse.final_state);
  }
  return best;
}

void measure_global_error(RunResult& run, std::span<const double> final_state,
                          std::span<const double> state_history) {
  if (run.status == Status::kOk) run.global_error = distance(run.final_state, final_state);
  for (std::size_t k = 0; k < run.energy_error_history.size(); ++k) {
    run.global_error_history.push_back(distance(run.state_history, state_history, k));
  }
}

}  // namespace pnsurvey
