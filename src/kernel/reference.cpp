#include "kernel/reference.hpp"

#include <utility>

#include "kernel/archive.hpp"
#include "kernel/cpu_meter.hpp"
#include "kernel/events.hpp"
#include "kernel/instruction_set.hpp"
#include "kernel/step_choice.hpp"
#include "pnsurvey/number/vec3.hpp"

namespace pnsurvey {
namespace {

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

/// Three solutions of one run, of which each has shorter steps than the last. It is the source of
/// its own runs, and passes their checkpoints on inside its own.
class Reference final : public RunSource {
 public:
  Reference(const KernelSettings& survey_settings, RunSpec spec, RunSource& source)
      : spec_(std::move(spec)), source_(source) {
    settings_.model = survey_settings.model;
    settings_.periapsis_samples = survey_settings.periapsis_samples;
    settings_.sample_times = survey_settings.sample_times;
    settings_.sample_states = true;
    const Perturbation perturbation(settings_.model, spec_);
    const ExpectedOrbit orbit(settings_.model, spec_, perturbation);
    // TFCRK where it will do, since TIRK would magnify the round-off of an eccentric orbit.
    const Family family =
        family_called_for(settings_.model, orbit, {Family::kTirk, 24}, kEpsilon<long double>)
            .value_or(Family::kTfcrk);
    method_ = {family, family == Family::kIrk ? 16 : 24};
    spec_.flow_lambda = 0.5;
    closest_ = orbit.start_radius;
    if (settings_.model.extra) {
      energy_size_ = abs(orbit.energy) + abs(perturbation.of_formula(orbit.farthest).energy);
    }
    step_ = choose_step(orbit, method_, kEpsilon<long double>);
  }

  /// False if the checkpoint does not fit, after which this object is of no use.
  bool restore(Checkpoint checkpoint) {
    return Archive::restore(std::move(checkpoint),
                            [&](Archive& archive) { transfer(archive, spec_.checkpoint); });
  }

  [[nodiscard]] RunResult solve() && {
    kReferenceKernel.run(settings_, method_, *this);
    seconds_ += meter_.lap();
    RunResult result = compare_solutions();
    result.cpu_seconds = seconds_;
    return result;
  }

  std::optional<RunSpec> take(std::size_t /*slot*/) override {
    if (failure_.status != Status::kPending || solved_ == solutions_.size()) return std::nullopt;
    RunSpec spec = spec_;
    spec_.checkpoint.clear();
    spec.step = step_;
    if (solved_ == 0) {
      // The first solution's step is shortened until truncation no longer shows in the energy.
      const Vec3<long double> p = vec3_at(spec.start, kMomentum);
      const auto round_off = static_cast<double>(kEpsilon<long double> *
                                                 (dot(p, p) / 2 + 1 / closest_ + energy_size_));
      spec.energy_error_limit =
          round_off * (128 + sqrt(paced_duration(settings_.model, spec) / step_));
    }
    return spec;
  }

  void finish(std::size_t /*slot*/, RunResult& result) override {
    const bool too_long =
        result.status == Status::kNotConverged || result.status == Status::kToleranceMissed;
    if (solved_ == 0 && too_long && stop_short_of_merger(result)) return;
    if (solved_ == 0 &&
        (result.status == Status::kInvalidStart || (too_long && tries_ == kMostTries))) {
      failure_.status = result.status;
    } else if (solved_ == 0 && too_long) {
      ++tries_;
      closest_ = std::min(closest_, std::max(result.r_min, spec_.plunge_radius));
      step_ *= kRefinement * kRefinement;
    } else {
      accept(result);
    }
  }

  [[nodiscard]] bool cancelled() const override { return source_.cancelled(); }
  [[nodiscard]] bool wants_checkpoint(std::size_t /*slot*/, double /*seconds*/) override {
    seconds_ += meter_.lap();
    return source_.wants_checkpoint(0, seconds_);
  }
  void note_progress(std::size_t /*slot*/, double share_done) override {
    source_.note_progress(0, (static_cast<double>(solved_) + share_done) / 3);
  }
  void keep(std::size_t /*slot*/, Checkpoint checkpoint) override {
    Archive archive;
    transfer(archive, checkpoint);
    source_.keep(0, archive.take());
  }

 private:
  static constexpr double kRefinement = 0.84;  // 65 times less truncation error at order 24
  static constexpr int kMostTries = 2 * kMostHalvings;

  void accept(RunResult& solution) {
    if (solution.status == Status::kOk) solution.status = fate_;
    solutions_[solved_++] = std::move(solution);
    step_ *= kRefinement;
  }

  /// The end of an inspiral, or of a fall under a formula, can need a hundred times shorter steps
  /// than all before them. If the first solution failed in those, with no sample left before the
  /// plunge, it will do.
  bool stop_short_of_merger(RunResult& first) {
    if (!(settings_.model.radiates() || settings_.model.extra) || settings_.periapsis_samples > 0)
      return false;
    const std::size_t taken = first.energy_error_history.size();
    const double next_look = std::min(spec_.end_time, sample_time(settings_, spec_, taken));
    const auto solver = kReferenceKernel.make_solver(settings_.model);
    solver->set(spec_);
    if (!ends_in_plunge(*solver, spec_, {as_cartesian<double>(first.final_state)},
                        next_look - first.t_final)) {
      return false;
    }

    first.status = fate_ = Status::kPlunged;
    if (taken == 0) {
      failure_.status = fate_;
    } else {
      spec_.end_time = sample_time(settings_, spec_, taken - 1);
      accept(first);
    }
    return true;
  }

  [[nodiscard]] RunResult compare_solutions() {
    auto& [coarse, middle, best] = solutions_;
    if (failure_.status != Status::kPending || solved_ < solutions_.size()) return failure_;
    for (std::size_t k = 0; k < best.energy_error_history.size(); ++k) {
      best.reference_error_history.push_back(
          estimate_error(best.state_history, middle.state_history, coarse.state_history, k));
    }
    for (RunResult& solution : solutions_) {
      if (solution.status != Status::kOk) solution.final_state.clear();  // not at the end time
    }
    if (best.status == Status::kOk) {
      best.reference_error =
          estimate_error(best.final_state, middle.final_state, coarse.final_state);
    }
    return std::move(best);
  }

  void transfer(Archive& archive, Checkpoint& in_flight) {
    archive(spec_.end_time, fate_, step_, closest_, seconds_, tries_, solved_, in_flight);
    for (RunResult& solution : solutions_) {
      archive(solution.status, solution.final_state, solution.state_history);
    }
  }

  KernelSettings settings_;
  Method method_;
  RunSpec spec_;
  RunSource& source_;
  double step_, closest_;
  double energy_size_;         // a formula may be far larger than Newton's terms
  Status fate_ = Status::kOk;  // of the orbit, if a solution reaches spec_.end_time
  CpuMeter meter_;
  double seconds_ = 0;
  int tries_ = 0;
  std::size_t solved_ = 0;
  std::array<RunResult, 3> solutions_;
  RunResult failure_;
};

}  // namespace

void solve_references(const KernelSettings& survey_settings, RunSource& source) {
  while (!source.cancelled()) {
    std::optional<RunSpec> spec = source.take(0);
    if (!spec) return;
    Checkpoint checkpoint = std::exchange(spec->checkpoint, {});
    std::optional<Reference> reference(std::in_place, survey_settings, *spec, source);
    if (!checkpoint.empty() && !reference->restore(std::move(checkpoint))) {
      reference.emplace(survey_settings, *spec, source);
    }
    RunResult result = std::move(*reference).solve();
    if (result.status != Status::kPending) source.finish(0, result);
  }
}

void measure_global_error(RunResult& run, std::span<const double> final_state,
                          std::span<const double> state_history) {
  if (run.status == Status::kOk) run.global_error = distance(run.final_state, final_state);
  for (std::size_t k = 0; k < run.energy_error_history.size(); ++k) {
    run.global_error_history.push_back(distance(run.state_history, state_history, k));
  }
}

}  // namespace pnsurvey
