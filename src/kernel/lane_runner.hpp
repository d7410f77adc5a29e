// The LaneVector of one number type.
#pragma once

#include "kernel/lane_starter.hpp"
#include "kernel/locator.hpp"
#include "kernel/near_passage.hpp"
#include "kernel/pacing.hpp"

namespace pnsurvey {

template <class T, class Spin>
class LaneRunner final : public LaneVector {
  using P = Plain<T>;
  static constexpr std::size_t kWidth = kLaneCount<T>;
  static_assert(kWidth <= kMostLanes);
  static constexpr bool kCanSpread = kIsDual<T> && kWidth > 1;

 public:
  PNSURVEY_COLD LaneRunner(const KernelSettings& settings, Method method)
      : system_(settings.model),
        now_(settings, method, system_),
        before_(now_),
        probe_(now_),
        integrators_(now_.extras.size() + 1, Integrator<T, Spin>(method)),
        locator_(system_, integrators_[0], method),
        screen_(system_, settings.model,
                method.family == Family::kSemi ? 0 : static_cast<std::size_t>(method.order / 2)),
        lanes_per_run_(method.info().stages_fill_lanes ? kWidth : 1),
        pace_(method.info().pace),
        measures_angle_(settings.frequencies),
        counts_passages_(settings.needs_passages()),
        may_whirl_(!settings.model.is_series()) {
    for (std::size_t lane = 0; lane < kWidth; ++lane) park(lane);
    if constexpr (kCanSpread) {
      if (settings.spectrum && lanes_per_run_ == 1) {
        lone_ = std::make_unique<LoneSpectrum<T, Spin>>(system_, integrators_[0]);
      }
    }
  }

  void start(std::size_t lane, const RunSpec& spec, Stride stride) override {
    for (std::size_t own = lane; own < lane + lanes_per_run_; ++own)
      starter_.set(system_, own, spec);
    if (lone_) lone_->note_start(lane, spec);
    left_.reset(lane);
    now_.start(lane, starter_.start(), spec.start);
    clear_lane<P>(pacing_, lane);
    set_stride(lane, stride);
    if (counts_passages_) clear_lane<P>(mark_, lane);
    set_lane(lambda_, lane, spec.flow_lambda);
    running_.reset(lane);
  }

  void observe_starts(LaneSet lanes) override { now_.observe_starts(lane_mask<P>(lanes)); }

  void resume(std::size_t lane, const Watch& watch) override {
    set_lane(watch_.time, lane, watch.time * (1 - kSameTime));
    set_lane(watch_.energy_error, lane, watch.energy_error);
    set_lane(watch_.plunge_radius, lane, watch.plunge_radius);
    set_lane(watch_.escape_radius, lane, watch.escape_radius);
    set_lane(watch_.megno, lane, watch.megno);
    set_lane(watch_.at_passage, lane, static_cast<int>(watch.at_passage));
    running_.set(lane);
  }

  void park(std::size_t lane) override {
    left_.set(lane);
    running_.reset(lane);
  }

  StepsTaken advance(std::uint64_t most_steps, const RunSource& source) override {
    // Attention costs about as much for one lane as for all. So those that halt wait for others,
    // until they have lost that much.
    constexpr std::size_t kPatience = kWidth * 3 / 2;
    constexpr double kStepOverhead = 1;  // flows and diagnostics, in sweeps
    // A harmless orbit that stands still slows no solver.
    for_each_lane(std::exchange(left_, {}), [&](std::size_t lane) {
      now_.track.phase.set(lane, {1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0});
      clear_lane<P>(pacing_, lane);
    });
    StepsTaken taken{};
    Mask<P> running = lane_mask<P>(running_);
    LoneSpectrum<T, Spin>* const lone = running_.count() == 1 ? lone_.get() : nullptr;
    if constexpr (kCanSpread) {
      if (lone) lone->take(std::countr_zero(running_.to_ulong()), of_spectrum());
    }
    P lane_work = 0;
    double work = 0;
    for (std::size_t waited = 0; running_.any() && waited < kPatience && most_steps-- > 0;) {
      if (all(running) && now_.extras.empty()) {
        copy_record<P>(before_.track, now_.track);
      } else {
        before_.take(running, now_);
      }
      StepRequest<P> request{pacing_.step, lambda_, running, pacing_.continues > 0};
      if (any(pacing_.state_error > 0)) {
        request.state_error = pacing_.state_error * share_of_step(now_.track.steps);
      }
      request.measures_angle = measures_angle_;
      if constexpr (kIsDual<T>) {
        const P& steps = now_.track.steps;
        request.deviation_error =
            larger(allowed_deviation_error(steps),
                   now_.track.growth.early_error(steps, pacing_.deviation_error));
      }
      const StepOutcome<P> outcome = now_.move(integrators_, request, lone);
      now_.observe(integrators_, outcome);
      lane_work += select(running, outcome.sweeps + kStepOverhead, P(0));
      work += outcome.batch_sweeps + kStepOverhead;
      taken.usage += {running_.count() * lanes_per_run_, kWidth};

      if (const Mask<P> halts = running && review(running, outcome.converged); any(halts)) {
        running = running && !halts;
        taken.halted |= lane_set<P>(halts);
        running_ &= ~taken.halted;
      }
      waited += taken.halted.count();
      if (source.cancelled()) break;
    }
    if constexpr (kCanSpread) {
      if (lone) lone->give_back(of_spectrum());
    }
    for (std::size_t lane = 0; lane < kWidth && work > 0; ++lane) {
      taken.share[lane] =
          static_cast<double>(get_lane(lane_work, lane) * lanes_per_run_) / (work * kWidth);
    }
    return taken;
  }

  [[nodiscard]] LastStep last_step(std::size_t lane) const override {
    const P duration = step_time(before_);
    const auto is_set = [lane](const P& flag) { return get_lane(flag, lane) > 0; };
    return {is_set(pacing_.continues),
            is_set(pacing_.turned),
            is_set(pacing_.needs_scan),
            is_set(pacing_.shows_chaos),
            is_set(pacing_.may_hold_passage),
            is_set(pacing_.holds_one_passage),
            static_cast<double>(get_lane(duration, lane))};
  }
  [[nodiscard]] Reading read(Moment moment, std::size_t lane) const override {
    return at(moment).read(lane);
  }
  [[nodiscard]] Cartesian<double> state(Moment moment, std::size_t lane) const override {
    return at(moment).state(lane);
  }
  [[nodiscard]] Departure departure(Moment moment, std::size_t lane) const override {
    const Orbits<T, Spin>& orbits = at(moment);
    return orbits.departure(
        moment == Moment::kLastPassage ? mark_.start : orbits.track.phase.values(), lane);
  }
  [[nodiscard]] UnseenPassages unseen_passages(std::size_t lane) const override {
    return {static_cast<double>(get_lane(mark_.count, lane)),
            static_cast<double>(get_lane(mark_.start.clock.time, lane)),
            static_cast<double>(get_lane(mark_.duration, lane)),
            get_lane(mark_.end_slope, lane) > 0};
  }
  ReachedPassages reach_passages(Moment start, LaneSet lanes) override {
    Phase<T, Spin> phase = before_.track.phase;
    P step = pacing_.step * pacing_.share_to_low;
    if (start == Moment::kLastPassage) {
      phase.take_values(mark_.start);
      step = mark_.step_to_low;
    }
    ReachedPassages reached;
    // The nodes of a long step place its periapsis only roughly, and a short step does the rest.
    Mask<P> seeking = lane_mask<P>(lanes);
    for (int round = 0; round < 2 && any(seeking); ++round) {
      seeking = locator_.step(phase, step, lambda_, seeking);
      const P delay = take_passages_near(system_, phase.values(), seeking, reached);
      step =
          delay / relative_pace(pace_, phase, P(sqrt(products(orbit_of(values_of(phase.z))).qq)));
    }
    return reached;
  }
  void read_deviations(std::size_t lane, RunResult& result) const override {
    now_.read_deviations(lane, result);
  }

  LaneSet probe(const PerLane<Goal>& goals, LaneSet lanes) override {
    P time = 0;
    P radius = 0;
    for (std::size_t lane = 0; lane < kWidth; ++lane) {
      set_lane(time, lane, goals[lane].time);
      set_lane(radius, lane, goals[lane].radius);
    }
    const Mask<P> asked = lane_mask<P>(lanes);
    // Regularised steps do not aim at round times, and may be held to more digits than kSameTime.
    const Scalar<P> leeway = pace_ == Pace::kUniform ? kSameTime : 4 * kEpsilon<P>;
    const Mask<P> there =
        asked && radius <= 0 && abs(now_.track.phase.clock.until(time)) <= P(leeway * time);
    Mask<P> arrived = there;
    probe_ = now_;
    if (const Mask<P> inside = asked && !there; any(inside)) {
      probe_.take(inside, before_);
      const StepRequest<P> whole{
          .h = pacing_.step, .lambda = lambda_, .measures_angle = measures_angle_};
      const typename Locator<T, Spin>::Step step{whole, integrators_[0].memory().radii,
                                                 pacing_.continues > 0};
      arrived = arrived || locator_.reach(probe_, step, time, radius, inside);
    }
    return lane_set<P>(arrived);
  }

  void go_to(Moment moment, std::size_t lane) override {
    now_.take(lane_mask<P>(LaneSet().set(lane)), at(moment));
  }

  void change_step(std::size_t lane, Stride stride) override {
    set_stride(lane, stride);
    set_lane(pacing_.continues, lane, 0);
    now_.anchor(lane_mask<P>(LaneSet().set(lane)));
  }

  void widen(std::size_t lane, double r_min, double r_max) override {
    InvariantMonitor<P>& seen = now_.track.invariants;
    set_lane(seen.r_min, lane, std::min<Scalar<P>>(get_lane(seen.r_min, lane), r_min));
    set_lane(seen.r_max, lane, std::max<Scalar<P>>(get_lane(seen.r_max, lane), r_max));
  }

  PNSURVEY_COLD void transfer(std::size_t lane, Archive& archive) override {
    const auto transfer_record = [&]<class Record>(Record& record) {
      for (std::size_t k = 0; k < kRecordSize<P, Record>; ++k) {
        Scalar<P> number = get_lane(number_at<P>(record, k), lane);
        archive(number);
        put_lane<P>(record, k, lane, number);
      }
    };
    transfer_record(pacing_);
    if (counts_passages_) transfer_record(mark_);
    for (Orbits<T, Spin>* orbits : {&now_, &before_}) {
      transfer_record(orbits->track);
      for (auto& extra : orbits->extras) transfer_record(extra);
    }
    for (auto& integrator : integrators_) {
      transfer_record(integrator.memory());
      if (auto* history = integrator.history()) history->for_each_number(transfer_record);
    }
  }

 private:
  struct Limits {
    P time, energy_error, plunge_radius, escape_radius, megno, at_passage;
  };
  using Screen = StepScreen<T, Spin>;

  [[nodiscard]] auto of_spectrum() { return std::span(integrators_).last(kExponents); }

  void set_stride(std::size_t lane, Stride stride) {
    set_lane(pacing_.step, lane, stride.step);
    set_lane(pacing_.state_error, lane, stride.state_error);
    set_lane(pacing_.deviation_error, lane, stride.deviation_error);
    set_lane(now_.track.phase.clock.core, lane, stride.core);
    for (auto& extra : now_.extras) set_lane(extra.phase.clock.core, lane, stride.core);
  }

  [[nodiscard]] const Orbits<T, Spin>& at(Moment moment) const {
    if (moment == Moment::kBefore) return before_;
    return moment == Moment::kProbe ? probe_ : now_;
  }

  [[nodiscard]] PNSURVEY_OUTLINE P step_time(const Orbits<T, Spin>& orbits) const {
    return pacing_.step * relative_pace(pace_, orbits.track.phase, orbits.track.invariants.r);
  }

  [[nodiscard]] PNSURVEY_FORMULA StepEnd<P> step_end(const Orbits<T, Spin>& orbits) const {
    const InvariantMonitor<P>& here = orbits.track.invariants;
    const P h = step_time(orbits);
    return {here.r, 0.5 * h * here.radial_rate, h * h * here.frequency_squared};
  }

  /// Notes the turning points of the step just taken, and tells which lanes need attention.
  PNSURVEY_OUTLINE Mask<P> review(const Mask<P>& running, const Mask<P>& converged) {
    InvariantMonitor<P>& seen = now_.track.invariants;
    const Phase<T, Spin>& end = now_.track.phase;
    const StepEnd<P> from = step_end(before_);
    const StepEnd<P> to = step_end(now_);
    auto shows_chaos = Mask<P>(false);
    if constexpr (kIsDual<T>) {
      shows_chaos = now_.track.growth.shows_chaos(watch_.megno, seen.r_min, seen.r_max, may_whirl_);
    }
    const auto note = [&](P& flag, const Mask<P>& value) {
      flag = select(running, select(value, P(1), P(0)), flag);
    };
    note(pacing_.continues, converged);
    note(pacing_.shows_chaos, shows_chaos);
    Mask<P> halts = !converged || shows_chaos || !(seen.energy_error_max <= watch_.energy_error) ||
                    value_of(end.clock.time) >= watch_.time;
    const Mask<P> in_the_open = to.r > watch_.plunge_radius && to.r < watch_.escape_radius;
    if (all(!running || (Screen::is_plain(from, to) && in_the_open)) &&
        (!counts_passages_ || all(!running || Screen::is_steady(from, to)))) {
      note(pacing_.turned, Mask<P>(false));
      note(pacing_.needs_scan, Mask<P>(false));
      if (!counts_passages_) return halts;
      note(pacing_.may_hold_passage, Mask<P>(false));
      note(pacing_.holds_one_passage, Mask<P>(false));
      return halts;
    }
    const typename Screen::Step step{from,
                                     to,
                                     before_.track.phase.z,
                                     end.z,
                                     integrators_[0].memory().radii,
                                     before_.track.phase.clock.until(value_of(end.clock.time)),
                                     end.lost.energy,
                                     converged};
    const typename Screen::Findings found =
        screen_.look(step, watch_.plunge_radius, watch_.escape_radius, seen, pacing_.wobble);
    note(pacing_.turned, found.turned);
    note(pacing_.needs_scan, found.needs_scan);
    halts = halts || found.needs_scan;
    if (!counts_passages_) return halts;

    pacing_.share_to_low = select(running, found.share_to_low, pacing_.share_to_low);
    const P minima = screen_.minima(step, found);
    const Mask<P> may_hold = watch_.at_passage > 0 && minima > 0;
    note(pacing_.may_hold_passage, may_hold);
    const Mask<P> holds_one = may_hold && converged && minima <= 1;
    note(pacing_.holds_one_passage, holds_one);
    const Mask<P> is_plain = holds_one && watch_.at_passage <= 1;
    if (const Mask<P> unseen = running && is_plain && !halts; any(unseen)) {
      mark_.note(unseen, step.duration, step.to.slope, pacing_.step * found.share_to_low,
                 before_.track.phase);
    }
    return halts || (may_hold && !is_plain);
  }

  System<P, Spin> system_;
  Orbits<T, Spin> now_, before_, probe_;
  typename Orbits<T, Spin>::Integrators integrators_;
  std::unique_ptr<LoneSpectrum<T, Spin>> lone_;
  Locator<T, Spin> locator_;
  Screen screen_;
  Pacing<P> pacing_{};
  PassageMark<P, Spin> mark_{};
  Limits watch_{};
  P lambda_ = 0.5;
  LaneSet running_;
  LaneSet left_;  // by their runs since the last step, and not taken by others
  LaneStarter<P, Spin> starter_;
  std::size_t lanes_per_run_;
  Pace pace_;
  bool measures_angle_, counts_passages_, may_whirl_;
};

}  // namespace pnsurvey
