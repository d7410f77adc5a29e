// Keeps the lanes of one vector filled with runs, each with its own step, length and samples.
#pragma once

#include <memory>

#include "kernel/cpu_share.hpp"
#include "kernel/orbits.hpp"

namespace pnsurvey {

/// A time as whole steps and a shorter one.
template <class S>
struct StepCount {
  S whole = 0;
  S rest = 0;

  StepCount() = default;
  StepCount(S time, S step) : whole(std::round(time / step)) {
    // 0.3 is three steps of 0.1, though not in binary.
    if (abs(whole * step - time) <= 4 * kEpsilon<S> * time) return;
    if (whole * step > time) whole -= 1;
    rest = std::fma(-whole, step, time);
  }
  [[nodiscard]] S total() const { return whole + (rest > 0 ? 1 : 0); }
};

template <class T, class Spin>
class Batch {
  using P = Plain<T>;
  using S = Scalar<T>;

 public:
  Batch(const KernelSettings& settings, Method method, RunSource& source)
      : system_(settings.terms),
        orbits_(settings.sali ? 2 : 1),
        integrators_(orbits_.copies.size(), Integrator<T, Spin>(method)),
        sample_integrators_(integrators_),
        settings_(settings),
        source_(source) {
    for (std::size_t lane = 0; lane < kWidth; ++lane) park(lane);
  }

  LaneUsage run() {
    while (!source_.cancelled()) {
      const bool started = start_runs();
      take_samples();
      if (source_.cancelled()) break;  // samples may be missing, so no run may be handed in
      const bool ended = end_runs();
      if (ended || started) continue;  // a new run may be due a sample, or be over, at once
      if (!any(busy_ > 0)) break;
      step_to_next_event();
    }
    return usage_;
  }

 private:
  static constexpr std::size_t kWidth = kLaneCount<T>;
  static constexpr int kStepsBetweenRefills = 16;

  struct Lane {
    std::optional<RunSpec> spec;
    RunResult result;
    int halvings = 0;
    StepCount<S> end;
    StepCount<S> next_sample;
  };

  /// Gives an empty lane a harmless orbit that stands still, so that it slows no solver.
  void park(std::size_t lane) {
    orbits_.set(lane, {1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0});
    set_lane(request_.h, lane, 0);
    set_lane(busy_, lane, 0);
  }

  static bool can_start(const RunSpec& spec) {
    return std::ranges::all_of(spec.start, [](long double x) { return std::isfinite(x); }) &&
           Spin::can_hold(vec3_at(spec.start, kSpins)) &&
           Spin::can_hold(vec3_at(spec.start, kSpins + 3)) && is_finite(spec.step) &&
           spec.step > 0 && spec.end_time > 0 && spec.end_time <= kMostSteps * spec.step;
  }

  /// Fills the empty lanes, and starts those whose run is to be repeated.
  bool start_runs() {
    P starting = 0;
    bool source_has_more = true;
    for (std::size_t lane = 0; lane < kWidth; ++lane) {
      auto& spec = lanes_[lane].spec;
      if (get_lane(busy_, lane) > 0) continue;
      while (!spec && source_has_more) source_has_more = take_run(lane);
      if (!spec) continue;
      start_attempt(lane, *spec);
      set_lane(starting, lane, 1);
    }
    if (!any(starting > 0)) return false;
    orbits_.start_invariants(system_, starting > 0);
    if (settings_.energy_tolerance) {
      const P allowed = *settings_.energy_tolerance * abs(orbits_.invariants.start_energy);
      energy_error_limit_ = select(starting > 0, allowed, energy_error_limit_);
    }
    return true;
  }

  bool take_run(std::size_t lane) {
    Lane& slot = lanes_[lane];
    slot.spec = source_.take(lane);
    if (!slot.spec) return false;
    slot.halvings = 0;
    set_lane(cpu_seconds_, lane, 0);
    if (!can_start(*slot.spec)) hand_in_invalid(lane);
    return true;
  }

  void start_attempt(std::size_t lane, const RunSpec& spec) {
    Lane& slot = lanes_[lane];
    slot.result = {};
    slot.result.step_used = std::ldexp(spec.step, -slot.halvings);
    slot.end = {spec.end_time, slot.result.step_used};
    plan_sample(slot, spec);
    system_.set(lane, spec.binary, spec.start);
    orbits_.set(lane, spec.start);
    set_lane(step_, lane, slot.result.step_used);
    set_lane(request_.lambda, lane, spec.flow_lambda);
    set_lane(end_time_, lane, spec.end_time);
    set_lane(total_steps_, lane, slot.end.total());
    set_lane(plunge_radius_, lane, spec.plunge_radius);
    set_lane(escape_radius_, lane, spec.escape_radius);
    set_lane(energy_error_limit_, lane, spec.energy_error_limit);
    for (P* counter : {&steps_, &sweeps_, &failed_}) set_lane(*counter, lane, 0);
    set_lane(busy_, lane, 1);
  }

  void plan_sample(Lane& slot, const RunSpec& spec) const {
    const std::size_t taken = slot.result.energy_error_history.size();
    if (taken < settings_.sample_times.size()) {
      slot.next_sample = {settings_.sample_times[taken] * spec.time_unit, slot.result.step_used};
    } else {
      slot.next_sample.whole = kInfinity<T>;
    }
  }

  /// Records every sample from now until just before the next step.
  void take_samples() {
    while (!settings_.sample_times.empty() && !source_.cancelled()) {
      P due = 0;
      StepRequest<P> request{0, request_.lambda};
      for (std::size_t lane = 0; lane < kWidth; ++lane) {
        const StepCount<S>& sample = lanes_[lane].next_sample;
        if (get_lane(busy_, lane) == 0 || sample.whole != get_lane(steps_, lane)) continue;
        set_lane(due, lane, 1);
        set_lane(request.h, lane, sample.rest);
      }
      if (!any(due > 0)) return;
      request.active = request.h > 0;
      Orbits<T, Spin> copy = orbits_;
      Mask<T> reached = !request.active;
      if (any(request.active)) {
        reached = reached ||
                  copy.step(system_, sample_integrators_, request, copy.time + request.h).converged;
      }
      const auto readout = copy.readout(system_);
      for (std::size_t lane = 0; lane < kWidth; ++lane) {
        Lane& slot = lanes_[lane];
        if (get_lane(due, lane) == 0 || !slot.spec) continue;
        copy.record_sample(lane, readout, get_lane(reached, lane), settings_.sample_states,
                           slot.result);
        plan_sample(slot, *slot.spec);
      }
    }
  }

  /// The lanes that have left their bounds, by each kind of bound.
  struct Breaches {
    Mask<T> energy, plunge, escape;
  };

  [[nodiscard]] PNSURVEY_INLINE Breaches breaches() const {
    const InvariantMonitor<P>& now = orbits_.invariants;
    return {!(now.energy_error_max <= energy_error_limit_), now.r < plunge_radius_,
            escape_radius_ < now.r};
  }

  /// How a lane's run has ended, or pending if it goes on.
  [[nodiscard]] Status verdict(std::size_t lane, const Breaches& breached) const {
    if (!is_finite(get_lane(orbits_.invariants.start_energy, lane))) return Status::kInvalidStart;
    if (get_lane(failed_, lane) > 0) return Status::kNotConverged;
    if (!is_finite(get_lane(orbits_.invariants.energy_error, lane))) return Status::kNotConverged;
    // Before the radii, because a step that breaks the tolerance may have gone anywhere.
    if (get_lane(breached.energy, lane)) return Status::kToleranceMissed;
    if (get_lane(breached.plunge, lane)) return Status::kPlunged;
    if (get_lane(breached.escape, lane)) return Status::kEscaped;
    return get_lane(steps_, lane) < get_lane(total_steps_, lane) ? Status::kPending : Status::kOk;
  }

  /// Hands in the runs that are over, or marks them for another attempt. True if there were any.
  bool end_runs() {
    const Breaches breached = breaches();
    std::optional<typename Orbits<T, Spin>::Readout> readout;
    for (std::size_t lane = 0; lane < kWidth; ++lane) {
      if (get_lane(busy_, lane) == 0) continue;
      const Status status = verdict(lane, breached);
      if (status == Status::kPending) continue;
      if (!readout) readout = orbits_.readout(system_);
      const bool step_too_long =
          status == Status::kNotConverged || status == Status::kToleranceMissed;
      if (status == Status::kInvalidStart) {
        hand_in_invalid(lane);
      } else if (step_too_long && settings_.energy_tolerance &&
                 lanes_[lane].halvings < kMostHalvings) {
        ++lanes_[lane].halvings;
      } else {
        orbits_.record_end(lane, *readout, lanes_[lane].result);
        hand_in(lane, status);
      }
      park(lane);
    }
    return readout.has_value();
  }

  void hand_in(std::size_t lane, Status status) {
    Lane& slot = lanes_[lane];
    RunResult& result = slot.result;
    result.status = status;
    result.iterations = static_cast<double>(get_lane(sweeps_, lane) / get_lane(steps_, lane));
    result.cpu_seconds = static_cast<double>(get_lane(cpu_seconds_, lane));
    if (status != Status::kOk && slot.spec) drop_samples_after_end(result, slot.spec->time_unit);
    source_.finish(lane, result);
    slot.spec.reset();
  }

  void hand_in_invalid(std::size_t lane) {
    RunResult result;
    result.status = Status::kInvalidStart;
    source_.finish(lane, result);
    lanes_[lane].spec.reset();
  }

  /// Samples are taken ahead of the step that they fall in, and that step may never come.
  void drop_samples_after_end(RunResult& result, double time_unit) const {
    const auto& times = settings_.sample_times;
    const double end = result.t_final / time_unit * (1 + 8 * kEpsilon<double>);
    const auto kept =
        static_cast<std::size_t>(std::ranges::upper_bound(times, end) - times.begin());
    const auto cut = [](std::vector<double>& history, std::size_t length) {
      history.resize(std::min(history.size(), length));
    };
    cut(result.energy_error_history, kept);
    cut(result.fli_history, kept);
    cut(result.megno_history, kept);
    cut(result.state_history, kept * kComponentNames.size());
  }

  /// Steps until some lane needs attention.
  void step_to_next_event() {
    P next_event = kInfinity<T>;
    P continues = 0;
    std::uint64_t busy_lanes = 0;
    for (std::size_t lane = 0; lane < kWidth; ++lane) {
      if (get_lane(busy_, lane) == 0) continue;
      const Lane& slot = lanes_[lane];
      const S steps = get_lane(steps_, lane);
      const bool whole_step = steps < slot.end.whole;
      set_lane(request_.h, lane, whole_step ? slot.result.step_used : slot.end.rest);
      set_lane(continues, lane, whole_step && steps > 0 ? 1 : 0);
      set_lane(next_event, lane, std::min(slot.end.whole, slot.next_sample.whole));
      ++busy_lanes;
    }
    request_.active = busy_ > 0;
    request_.continues = continues > 0;

    for (std::uint64_t taken = 1;; ++taken) {
      const P next_count = steps_ + 1;
      const P next_time = select(next_count < total_steps_, P(next_count * step_), end_time_);
      const StepOutcome<P> outcome = orbits_.step(system_, integrators_, request_, next_time);
      request_.continues = request_.active;
      steps_ = select(outcome.converged, next_count, steps_);
      sweeps_ = select(outcome.converged, sweeps_ + outcome.sweeps, sweeps_);
      cpu_share_.count(outcome);

      const auto [energy, plunge, escape] = breaches();
      const Mask<T> event =
          !outcome.converged || energy || plunge || escape || steps_ >= next_event;
      const bool may_refill = busy_lanes < kWidth && taken == kStepsBetweenRefills;
      if (any(event && request_.active) || may_refill || source_.cancelled()) {
        failed_ = select(outcome.converged, P(0), P(1));
        cpu_seconds_ += cpu_share_.collect();
        usage_ += {taken * busy_lanes, taken * kWidth};
        return;
      }
    }
  }

  System<P, Spin> system_;
  Orbits<T, Spin> orbits_;
  StepRequest<P> request_{0};
  CpuShare<P> cpu_share_;
  // Counts and flags are numbers too, so that single lanes of them can be set.
  P busy_ = 0, failed_ = 0, steps_ = 0, total_steps_ = 0, sweeps_ = 0, cpu_seconds_ = 0;
  P step_ = 0, end_time_ = 0, plunge_radius_ = 0, escape_radius_ = 0, energy_error_limit_ = 0;
  typename Orbits<T, Spin>::Integrators integrators_, sample_integrators_;
  std::array<Lane, kWidth> lanes_;
  LaneUsage usage_;
  const KernelSettings& settings_;
  RunSource& source_;
};

template <class T>
LaneUsage run_batch(const KernelSettings& settings, Method method, RunSource& source) {
  if (settings.canonical_spins) {
    return std::make_unique<Batch<T, Canonical>>(settings, method, source)->run();
  }
  return std::make_unique<Batch<T, Spinor>>(settings, method, source)->run();
}

template <class P>
constexpr Kernel make_kernel() {
  return {kLaneCount<P>, [](const KernelSettings& settings, Method method, RunSource& source) {
            return settings.chaos || settings.sali ? run_batch<Dual<P>>(settings, method, source)
                                                   : run_batch<P>(settings, method, source);
          }};
}

}  // namespace pnsurvey
