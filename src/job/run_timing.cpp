#include "job/run_timing.hpp"

#include <cmath>
#include <map>

#include "job/run_pace.hpp"
#include "kernel/cpu_meter.hpp"
#include "kernel/reference.hpp"
#include "kernel/run_list.hpp"
#include "kernel/step_choice.hpp"
#include "pnsurvey/model/elements.hpp"

namespace pnsurvey {
namespace {

constexpr double kStepsTimed = 200;
/// Enough to show the step that the periapsis needs, and to make the starting phase unimportant.
constexpr double kPeriodsTimed = 16;
/// For each run. Samples come so quickly that a login node's memory would run out before the time.
constexpr double kMostSamplesTimed = 40'000;

/// The times that a run's cost goes by.
struct RunScales {
  RunScales(const KernelSettings& settings, const RunSpec& spec)
      : duration(paced_duration(settings.model, spec)),
        period(std::fmin(static_cast<double>(newtonian_period(orbit_of(spec.start))), duration)) {}

  double duration;
  double period;  ///< the whole run, if that is shorter or unbound
};

/// A thread's CPU time since this was made.
class CpuClock {
 public:
  explicit CpuClock(double limit) : limit_(limit) {}

  double now() { return seconds_ += meter_.lap(); }
  /// Cheap enough to ask at every step.
  bool is_past_limit() { return (++questions_ % 64 == 0 ? now() : seconds_) > limit_; }

 private:
  CpuMeter meter_;
  double limit_, seconds_ = 0;
  std::uint64_t questions_ = 0;
};

/// Feeds the kernel as a job would, but cancels it once every run in flight has shown its pace.
class TimingSource final : public RunSource {
 public:
  TimingSource(const KernelSettings& settings, Method method, std::span<const RunSpec> specs,
               TimingLimits limits)
      : settings_(settings), method_(method), specs_(specs), limits_(limits), clock_(limits.most) {}

  std::vector<RunCost> measure(const Kernel& kernel) && {
    while (may_begin_another()) {
      kernel.run(settings_, method_, *this);
      for (const auto& [slot, run] : in_flight_) costs_[run.index] = extrapolate(run);
      in_flight_.clear();
      seen_enough_ = false;
    }
    return std::move(costs_);
  }

  std::optional<RunSpec> take(std::size_t slot) override {
    if (seen_enough_ || !may_begin_another()) return std::nullopt;
    const RunSpec& spec = specs_[costs_.size()];
    const RunScales scales(settings_, spec);
    const bool even_steps = !method_.info().is_regularised();
    const double span = even_steps && spec.step && !settings_.energy_tolerance
                            ? kStepsTimed * *spec.step
                            : kPeriodsTimed * scales.period;
    in_flight_[slot] = {costs_.size(), clock_.now(), span / scales.duration,
                        even_steps ? 0 : scales.period / scales.duration};
    in_flight_[slot].pace.note(in_flight_[slot].taken_at, 0);
    costs_.emplace_back();
    return spec;
  }

  void finish(std::size_t slot, RunResult& result) override {
    const TimedRun& run = in_flight_.at(slot);
    costs_[run.index] = {.seconds = clock_.now() - run.taken_at,
                         .failed_early = result.status == Status::kInvalidStart ||
                                         result.status == Status::kNotConverged};
    in_flight_.erase(slot);
  }

  void note_progress(std::size_t slot, double share_done) override {
    in_flight_.at(slot).pace.note(clock_.now(), share_done);
    const double samples = share_done * static_cast<double>(settings_.sample_times.size());
    if (samples > kMostSamplesTimed) seen_enough_ = true;
    seen_enough_ = seen_enough_ || std::ranges::all_of(in_flight_, [&](const auto& item) {
                     return item.second.has_shown_pace() &&
                            item.second.pace.seconds_watched() >= limits_.least_per_run;
                   });
  }

  [[nodiscard]] bool cancelled() const override { return seen_enough_ || clock_.is_past_limit(); }

 private:
  struct TimedRun {
    std::size_t index = 0;
    double taken_at = 0;
    double share_needed = 0;
    double uneven_share = 0;  ///< within which the steps do not keep pace with the time
    RunPace pace = {};

    [[nodiscard]] bool has_shown_pace() const { return pace.share_watched() >= share_needed; }
  };

  [[nodiscard]] bool may_begin_another() {
    return costs_.size() < specs_.size() && (costs_.empty() || clock_.now() < limits_.most / 2);
  }

  [[nodiscard]] RunCost extrapolate(const TimedRun& run) {
    const std::optional<double> left = run.pace.seconds_left();
    if (left && run.has_shown_pace()) return {run.pace.time() - run.taken_at + *left};
    // The rest of this orbit might cost nothing, and the step can only get shorter.
    const double share = std::min(1.0, run.pace.share_watched() + run.uneven_share);
    const double least = share > 0 ? run.pace.seconds_watched() / share : 0;
    return {.seconds = std::max(least, clock_.now() - run.taken_at), .is_lower_bound = true};
  }

  const KernelSettings& settings_;
  Method method_;
  std::span<const RunSpec> specs_;
  TimingLimits limits_;
  mutable CpuClock clock_;
  std::map<std::size_t, TimedRun> in_flight_;
  std::vector<RunCost> costs_;
  bool seen_enough_ = false;
};

}  // namespace

std::vector<RunCost> time_runs(const Kernel& kernel, KernelSettings settings, Method method,
                               std::span<const RunSpec> specs, TimingLimits limits) {
  // Evenly spread, so that the beginning of a run has its fair share of the samples.
  std::vector<double>& times = settings.sample_times;
  for (std::size_t k = 0; k < times.size(); ++k) {
    times[k] = times.back() * static_cast<double>(k + 1) / static_cast<double>(times.size());
  }
  settings.samples_expected = static_cast<std::size_t>(1.6 * kMostSamplesTimed);
  return TimingSource(settings, method, specs, limits).measure(kernel);
}

RunCost time_reference(KernelSettings settings, RunSpec spec, double most_seconds) {
  // It is made of several solutions, so a short one is timed from end to end.
  const RunScales scales(settings, spec);
  settings.sample_times.clear();
  spec.end_time = std::min(scales.duration, kPeriodsTimed * scales.period);
  CpuClock clock(most_seconds);
  RunList list({spec}, [&] { return clock.is_past_limit(); });
  solve_references(settings, list);
  const Status status = list.results().front().status;
  const bool would_go_on = status == Status::kOk || status == Status::kPending;
  return {.seconds = clock.now() * (would_go_on ? scales.duration / spec.end_time : 1),
          .is_lower_bound = status == Status::kPending};
}

double rough_length(const KernelSettings& settings, const RunSpec& spec) {
  const RunScales scales(settings, spec);
  return scales.duration / std::min(scales.period, spec.step.value_or(kUnbounded));
}

}  // namespace pnsurvey
