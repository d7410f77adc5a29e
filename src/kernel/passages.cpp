#include "kernel/passages.hpp"

#include <functional>
#include <numbers>

namespace pnsurvey {

std::vector<Occurrence> find_passages(Trace& trace, const RunSpec& spec,
                                      const StepWithPassage& step) {
  const auto [duration, rising, holds_one] = step;
  const auto is_passage = [](const Occurrence& turn) { return turn.event == kEvents.data(); };
  EventSearch search(trace, spec);
  std::vector<Occurrence> turns;
  while (const std::optional<Occurrence> found = search.next(duration)) {
    if (holds_one && is_passage(*found) && found->time < 0.9 * duration) return {*found};
    if (found->event->outcome == Status::kPending) turns.push_back(*found);
  }
  const double near = radian_time(search.last().state) / 2;
  if (const bool trace_rises = search.last().outflow() > 0; trace_rises && !rising) {
    if (!turns.empty() && turns.back().time > duration - near) turns.pop_back();
  } else if (!trace_rises && rising && trace.reached() == duration) {
    if (const auto found = search.next(duration + near)) turns.push_back(*found);
  }
  std::erase_if(turns, std::not_fn(is_passage));
  return turns;
}

bool PassageTally::add(double time, const Occurrence& passage, double least_eccentricity) {
  if (time < 1e-5 * radian_time(passage.at.state)) return false;
  // At the periapsis of a Kepler orbit this ratio is e/(1 + e).
  is_too_round_ = is_too_round_ || passage.slope < least_eccentricity * dot(passage.at.velocity,
                                                                            passage.at.velocity);
  if (is_too_round_) return false;
  if (count_++ == 0) {
    first_time_ = time;
    first_angle_ = passage.at.angle;
  }
  if (time > last_time_) {
    last_time_ = time;
    last_angle_ = passage.at.angle;
  }
  return true;
}

void PassageTally::report(double least_eccentricity, RunResult& result) const {
  constexpr double kTurn = 2 * std::numbers::pi;
  const bool has_no_swing = result.r_max - result.r_min < least_eccentricity * result.r_max;
  // A method's own ripple can hide every passage of a nearly round orbit.
  const bool saw_none = count_ == 0 && result.orbital_phase > 2 * kTurn &&
                        result.r_max - result.r_min < 1e-2 * result.r_max;
  if (is_too_round_ || saw_none || (has_no_swing && (count_ > 0 || result.orbital_phase > kTurn)))
    return;
  result.periapsis_passages = count_;
  if (count_ < 2) return;
  result.radial_period = (last_time_ - first_time_) / (count_ - 1);
  result.periastron_advance = (last_angle_ - first_angle_) / (count_ - 1) - kTurn;
}

}  // namespace pnsurvey
