// Looks at each step of a vector, and tells which lanes need attention and why.
#pragma once

#include "kernel/locator.hpp"
#include "kernel/step_screen.hpp"

namespace pnsurvey {

/// Of a lane's last step. Flags are numbers too, so that this is a record.
template <class P>
struct StepNotes {
  P converged, turned, needs_scan, shows_chaos, may_hold_passage, holds_one_passage;
  P share_to_low;
  Wobble<P> wobble;
};

/// UnseenPassages, with the start of that step.
template <class P, class Spin>
struct PassageMark {
  P count, duration, end_slope, step_to_low;
  Phase<P, Spin> start;

  /// One more, in the given lanes.
  template <class T>
  void note(const Mask<P>& lanes, const P& step_duration, const P& slope, const P& to_low,
            const Phase<T, Spin>& from) {
    count = select(lanes, count + 1, count);
    duration = select(lanes, step_duration, duration);
    end_slope = select(lanes, slope, end_slope);
    step_to_low = select(lanes, to_low, step_to_low);
    if constexpr (kIsDual<T>) {
      start.take(lanes, from.values());
    } else {
      start.take(lanes, from);
    }
  }
};

template <class T, class Spin>
class StepReview {
  using P = Plain<T>;

 public:
  PNSURVEY_COLD StepReview(const System<P, Spin>& system, const KernelSettings& settings,
                           Method method)
      : screen_(system, settings.model,
                method.family == Family::kSemi ? 0 : static_cast<std::size_t>(method.order / 2)),
        pace_(method.info().pace),
        counts_passages_(settings.needs_passages()),
        may_whirl_(!settings.model.is_series()) {}

  void start(std::size_t lane) {
    clear_lane<P>(notes_, lane);
    if (counts_passages_) clear_lane<P>(mark_, lane);
  }

  void watch(std::size_t lane, const Watch& watch) {
    set_lane(watch_.time, lane, watch.time * (1 - kSameTime));
    set_lane(watch_.energy_error, lane, watch.energy_error);
    set_lane(watch_.plunge_radius, lane, watch.plunge_radius);
    set_lane(watch_.escape_radius, lane, watch.escape_radius);
    set_lane(watch_.megno, lane, watch.megno);
    set_lane(watch_.at_passage, lane, static_cast<int>(watch.at_passage));
  }

  /// Notes the turning points of the step just taken, and returns the lanes that must halt.
  PNSURVEY_OUTLINE Mask<P> look(const Track<T, Spin>& before, Track<T, Spin>& now, const P& length,
                                const std::array<P, kMostStages>& radii, const Mask<P>& running,
                                const Mask<P>& converged) {
    InvariantMonitor<P>& seen = now.invariants;
    const Phase<T, Spin>& end = now.phase;
    const StepEnd<P> from = step_end(before, length);
    const StepEnd<P> to = step_end(now, length);
    auto shows_chaos = Mask<P>(false);
    if constexpr (kIsDual<T>) {
      shows_chaos = now.growth.shows_chaos(watch_.megno, seen.r_min, seen.r_max, may_whirl_);
    }
    const auto note = [&](P& flag, const Mask<P>& value) {
      flag = select(running, select(value, P(1), P(0)), flag);
    };
    note(notes_.converged, converged);
    note(notes_.shows_chaos, shows_chaos);
    Mask<P> halts = !converged || shows_chaos || !(seen.energy_error_max <= watch_.energy_error) ||
                    value_of(end.clock.time) >= watch_.time;
    const Mask<P> in_the_open = to.r > watch_.plunge_radius && to.r < watch_.escape_radius;
    if (all(!running || (Screen::is_plain(from, to) && in_the_open)) &&
        (!counts_passages_ || all(!running || Screen::is_steady(from, to)))) {
      note(notes_.turned, Mask<P>(false));
      note(notes_.needs_scan, Mask<P>(false));
      if (!counts_passages_) return halts;
      note(notes_.may_hold_passage, Mask<P>(false));
      note(notes_.holds_one_passage, Mask<P>(false));
      return halts;
    }
    const typename Screen::Step step{from,
                                     to,
                                     before.phase.z,
                                     end.z,
                                     radii,
                                     before.phase.clock.until(value_of(end.clock.time)),
                                     end.lost.energy,
                                     converged};
    const typename Screen::Findings found =
        screen_.look(step, watch_.plunge_radius, watch_.escape_radius, seen, notes_.wobble);
    note(notes_.turned, found.turned);
    note(notes_.needs_scan, found.needs_scan);
    halts = halts || found.needs_scan;
    if (!counts_passages_) return halts;

    notes_.share_to_low = select(running, found.share_to_low, notes_.share_to_low);
    const P minima = screen_.minima(step, found);
    const Mask<P> may_hold = watch_.at_passage > 0 && minima > 0;
    note(notes_.may_hold_passage, may_hold);
    const Mask<P> holds_one = may_hold && converged && minima <= 1;
    note(notes_.holds_one_passage, holds_one);
    const Mask<P> is_plain = holds_one && watch_.at_passage <= 1;
    if (const Mask<P> unseen = running && is_plain && !halts; any(unseen)) {
      mark_.note(unseen, step.duration, step.to.slope, length * found.share_to_low, before.phase);
    }
    return halts || (may_hold && !is_plain);
  }

  [[nodiscard]] LastStep last_step(const Track<T, Spin>& before, const P& length,
                                   std::size_t lane) const {
    const P duration = step_time(before, length);
    const auto is_set = [lane](const P& flag) { return get_lane(flag, lane) > 0; };
    return {is_set(notes_.converged),
            is_set(notes_.turned),
            is_set(notes_.needs_scan),
            is_set(notes_.shows_chaos),
            is_set(notes_.may_hold_passage),
            is_set(notes_.holds_one_passage),
            static_cast<double>(get_lane(duration, lane))};
  }
  [[nodiscard]] UnseenPassages unseen_passages(std::size_t lane) const {
    return {static_cast<double>(get_lane(mark_.count, lane)),
            static_cast<double>(get_lane(mark_.start.clock.time, lane)),
            static_cast<double>(get_lane(mark_.duration, lane)),
            get_lane(mark_.end_slope, lane) > 0};
  }
  [[nodiscard]] const PassageMark<P, Spin>& mark() const { return mark_; }
  /// Of the last step, up to its periapsis.
  [[nodiscard]] const P& share_to_low() const { return notes_.share_to_low; }

  template <class Action>
  void for_each_record(const Action& action) {
    action(notes_);
    if (counts_passages_) action(mark_);
  }

 private:
  struct Limits {
    P time, energy_error, plunge_radius, escape_radius, megno, at_passage;
  };
  using Screen = StepScreen<T, Spin>;

  [[nodiscard]] PNSURVEY_OUTLINE P step_time(const Track<T, Spin>& track, const P& length) const {
    return length * relative_pace(pace_, track.phase, track.invariants.r);
  }

  [[nodiscard]] PNSURVEY_FORMULA StepEnd<P> step_end(const Track<T, Spin>& track,
                                                     const P& length) const {
    const InvariantMonitor<P>& here = track.invariants;
    const P h = step_time(track, length);
    return {here.r, 0.5 * h * here.radial_rate, h * h * here.frequency_squared};
  }

  Screen screen_;
  StepNotes<P> notes_{};
  PassageMark<P, Spin> mark_{};
  Limits watch_{};
  Pace pace_;
  bool counts_passages_, may_whirl_;
};

}  // namespace pnsurvey
