// The LaneVector of one number type.
#pragma once

#include "kernel/lane_starter.hpp"
#include "kernel/locator.hpp"
#include "kernel/near_passage.hpp"
#include "kernel/pacing.hpp"
#include "kernel/step_review.hpp"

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
        review_(system_, settings, method),
        lanes_per_run_(method.info().stages_fill_lanes ? kWidth : 1),
        pace_(method.info().pace),
        measures_angle_(settings.frequencies) {
    for (std::size_t lane = 0; lane < kWidth; ++lane) park(lane);
    if constexpr (kCanSpread) {
      if (settings.spectrum && lanes_per_run_ == 1) {
        lone_ = std::make_unique<LoneSpectrum<T, Spin>>(system_, integrators_[0]);
      }
    }
  }

  void start(std::size_t lane, const RunSpec& spec, Stride stride) override {
    for (std::size_t own = lane; own < lane + lanes_per_run_; ++own) {
      starter_.set(system_, own, spec);
    }
    if (lone_) lone_->note_start(lane, spec);
    left_.reset(lane);
    now_.start(lane, starter_.start(), spec.start);
    clear_lane<P>(pacing_, lane);
    set_stride(lane, stride);
    review_.start(lane);
    set_lane(lambda_, lane, spec.flow_lambda);
    running_.reset(lane);
  }

  void observe_starts(LaneSet lanes) override { now_.observe_starts(lane_mask<P>(lanes)); }

  void resume(std::size_t lane, const Watch& watch) override {
    review_.watch(lane, watch);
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

      pacing_.continues = select(running, select(outcome.converged, P(1), P(0)), pacing_.continues);
      const Mask<P> halts =
          running && review_.look(before_.track, now_.track, pacing_.step,
                                  integrators_[0].memory().radii, running, outcome.converged);
      if (any(halts)) {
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
    return review_.last_step(before_.track, pacing_.step, lane);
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
        moment == Moment::kLastPassage ? review_.mark().start : orbits.track.phase.values(), lane);
  }
  [[nodiscard]] UnseenPassages unseen_passages(std::size_t lane) const override {
    return review_.unseen_passages(lane);
  }
  ReachedPassages reach_passages(Moment start, LaneSet lanes) override {
    Phase<T, Spin> phase = before_.track.phase;
    P step = pacing_.step * review_.share_to_low();
    if (start == Moment::kLastPassage) {
      phase.take_values(review_.mark().start);
      step = review_.mark().step_to_low;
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
    review_.for_each_record(transfer_record);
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

  System<P, Spin> system_;
  Orbits<T, Spin> now_, before_, probe_;
  typename Orbits<T, Spin>::Integrators integrators_;
  std::unique_ptr<LoneSpectrum<T, Spin>> lone_;
  Locator<T, Spin> locator_;
  StepReview<T, Spin> review_;
  Pacing<P> pacing_{};
  P lambda_ = 0.5;
  LaneSet running_;
  LaneSet left_;  // by their runs since the last step, and not taken by others
  LaneStarter<P, Spin> starter_;
  std::size_t lanes_per_run_;
  Pace pace_;
  bool measures_angle_;
};

}  // namespace pnsurvey
