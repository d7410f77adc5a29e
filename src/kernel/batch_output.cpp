// What a Batch makes of its runs: samples, passages and results. None of it changes an orbit.
#include "kernel/batch.hpp"
#include "support/long_list.hpp"

namespace pnsurvey {
namespace {

/// A trace of a step costs about as much as taking a lane to this many samples, one by one.
constexpr double kSamplesWorthATrace = 3;

/// Room for more samples is made only as a run shows that it goes on.
std::size_t room_for(std::size_t samples, const KernelSettings& settings) {
  constexpr std::size_t kFirstSamples = 1 << 12;
  const std::size_t all = std::max(settings.sample_times.size(), settings.periapsis_samples);
  for (const std::size_t room : {kFirstSamples, settings.samples_expected}) {
    if (samples <= room) return std::min(room, all);
  }
  return all;
}

/// Appends `Width` numbers of each instant, from the `first` on.
template <std::size_t Width>
void append_numbers(std::vector<double>& list, std::size_t room, const Instants& instants,
                    std::size_t first) {
  std::array<double, Width * Instants::kMost> numbers;
  for (std::size_t k = 0; k < instants.count; ++k) {
    for_each_index<Width>([&](auto n) { numbers[k * Width + n] = instants.rows[first + n][k]; });
  }
  reserve_long(list, room * Width);
  list.insert(list.end(), numbers.begin(), numbers.begin() + instants.count * Width);
}

}  // namespace

std::size_t Batch::Run::samples_taken() const { return result.energy_error_history.size(); }

double Batch::next_sample_time(const Run& run) const {
  return sample_time(settings_, run.spec, run.samples_taken());
}

bool Batch::wants_passage_sample(const Run& run) const {
  return run.samples_taken() < settings_.periapsis_samples;
}

void Batch::add_samples(RunResult& result, std::span<const double> energy_errors) const {
  std::vector<double>& history = result.energy_error_history;
  const std::size_t room = room_for(history.size() + instants_.count, settings_);
  reserve_long(history, room);
  history.insert(history.end(), energy_errors.begin(), energy_errors.end());
  if (!settings_.sample_states) return;
  append_numbers<kComponentNames.size()>(result.state_history, room, instants_, 0);
  append_numbers<3>(result.velocity_history, room, instants_, Instants::kVelocity);
}

void Batch::add_traced_samples(RunResult& result, const Departure& from,
                               std::span<const double> times) const {
  const auto& rows = instants_.rows;
  Instants::Row energy_errors;
  for (std::size_t k = 0; k < instants_.count; ++k) {
    energy_errors[k] =
        rows[Instants::kEnergy][k] - from.start_energy + rows[Instants::kRadiated][k];
  }
  add_samples(result, std::span(energy_errors).first(instants_.count));
  for (std::size_t k = 0; settings_.needs_deviations() && k < instants_.count; ++k) {
    Cartesian<double> deviation;
    for (std::size_t n = 0; n < deviation.size(); ++n) {
      deviation[n] = rows[Instants::kDeviation + n][k];
    }
    GrowthMonitor<double> growth = from.growth;
    growth.observe(deviation, times[k], true, method_.info().is_regularised());
    result.fli_history.push_back(growth.fli(0));
    result.megno_history.push_back(growth.megno(0));
  }
}

bool Batch::has_dense_samples(std::size_t lane, const Reading& now) const {
  const std::vector<double>& times = settings_.sample_times;
  const double unit = runs_[lane].spec.time_unit;
  const double before = vector_->read(Moment::kBefore, lane).time;
  // Those already taken count too, so that a checkpoint between them changes nothing.
  const auto first = std::ranges::upper_bound(times, before / unit);
  const double binding = std::max(-2 * now.energy, 0.0);
  const double enough =
      std::ceil(std::max(kSamplesWorthATrace, (now.time - before) * binding * sqrt(binding)));
  return !kernel_.is_extended && enough <= static_cast<double>(times.end() - first) &&
         first[static_cast<std::ptrdiff_t>(enough) - 1] <= now.time / unit;
}

bool Batch::trace_samples(std::size_t lane, double until) {
  Run& run = runs_[lane];
  const OwnTime billed(*this, run);
  const Departure from = vector_->departure(Moment::kBefore, lane);
  const double duration = from.until(until);
  Trace trace(solver(lane), from.at, Trace::kRoundOff, settings_.needs_deviations());
  Instants::Row times{};
  Instants::Row places{};
  while (has_reached(until, next_sample_time(run))) {
    if (source_.cancelled()) return true;
    const std::size_t taken = run.samples_taken();
    std::size_t count = 0;
    for (; count < places.size() && trace.reached() > 0; ++count) {
      times[count] = sample_time(settings_, run.spec, taken + count);
      const double elapsed = std::min(from.until(times[count]), duration);
      if (!has_reached(until, times[count]) || elapsed > trace.reached()) break;
      places[count] = trace.place_at(elapsed);
    }
    instants_.count = count;
    solver(lane).interpolate(trace.piece(), places, instants_);
    add_traced_samples(run.result, from, times);
    const bool wants_more = count < places.size() && has_reached(until, next_sample_time(run));
    if (wants_more && !trace.advance(duration)) return false;
  }
  return true;
}

bool Batch::take_samples() {
  if (settings_.sample_times.empty()) return true;
  for_each_lane(judged_, [&](std::size_t lane) {
    if (runs_[lane].fate == Status::kInvalidStart) return;
    const Reading now = vector_->read(Moment::kNow, lane);
    if (has_reached(now.time, next_sample_time(runs_[lane])) && has_dense_samples(lane, now)) {
      trace_samples(lane, now.time);
    }
  });
  for (LaneSet lanes = judged_;;) {
    PerLane<Goal> goals;
    for_each_lane(lanes, [&](std::size_t lane) {
      goals[lane].time = next_sample_time(runs_[lane]);
      lanes[lane] = runs_[lane].fate != Status::kInvalidStart &&
                    has_reached(vector_->read(Moment::kNow, lane).time, goals[lane].time);
    });
    if (lanes.none()) return true;
    if (source_.cancelled()) return false;  // one step may hold a million samples
    const LaneSet reached = vector_->probe(goals, lanes);
    for_each_lane(lanes, [&](std::size_t lane) {
      if (reached[lane]) {
        const Reading there = vector_->read(Moment::kProbe, lane);
        RunResult& result = runs_[lane].result;
        instants_.hold_only(vector_->departure(Moment::kProbe, lane).at);
        add_samples(result, {&there.energy_error, 1});
        if (!settings_.needs_deviations()) return;
        result.fli_history.push_back(there.fli);
        result.megno_history.push_back(there.megno);
      } else if (!trace_samples(lane, goals[lane].time)) {
        // The step has leapt over something that cannot be followed, so it never was an orbit.
        vector_->go_to(Moment::kBefore, lane);
        runs_[lane].fate = Status::kNotConverged;
        lanes.reset(lane);
      }
    });
  }
}

void Batch::observe_step(std::size_t lane) {
  constexpr double kAccuracy = 1e-12;
  Run& run = runs_[lane];
  const OwnTime billed(*this, run);
  const Departure from = vector_->departure(Moment::kBefore, lane);
  const Reading now = vector_->read(Moment::kNow, lane);
  if (now.time == from.time) return;  // the step failed
  const double duration = from.until(now.time);
  Trace trace(solver(lane), from.at, kAccuracy);
  while (trace.advance(duration)) add_piece(run.integrals, trace);
  if (trace.reached() < duration) run.integrals.fill(kNotComputed);
}

ReachedPassages Batch::reach_passages(Moment start, LaneSet lanes) {
  // Samples need a trace, and so do the few nodes of a low order.
  if (lanes.none() || settings_.periapsis_samples > 0 || method_.order < 16) return {};
  return vector_->reach_passages(start, lanes);
}

void Batch::add_last_passages() {
  LaneSet ended;
  LaneSet lacks_last;
  for_each_lane(judged_, [&](std::size_t lane) {
    const Run& run = runs_[lane];
    ended[lane] = run.fate != Status::kPending && run.fate != Status::kInvalidStart;
    if (!ended[lane]) return;
    // Of the passages that the vector counted by itself only the last is needed, if no other
    // followed.
    const UnseenPassages unseen = vector_->unseen_passages(lane);
    lacks_last[lane] = unseen.count > 0 && unseen.last_start >= run.passages.last_time();
  });
  const ReachedPassages reached = reach_passages(Moment::kLastPassage, lacks_last);
  for_each_lane(ended, [&](std::size_t lane) {
    PassageTally& passages = runs_[lane].passages;
    const UnseenPassages unseen = vector_->unseen_passages(lane);
    const double seen = passages.count();
    if (lacks_last[lane]) {
      add_passages(lane, Moment::kLastPassage, {unseen.last_duration, unseen.ends_rising, true},
                   reached[lane]);
      if (passages.count() == seen) passages.give_up();
    }
    passages.add_unseen(seen + unseen.count - passages.count());
  });
}

void Batch::add_passages(std::size_t lane, Moment start, const StepWithPassage& step,
                         const std::optional<ReachedPassage>& reached) {
  Run& run = runs_[lane];
  const Reading now = vector_->read(Moment::kNow, lane);
  const auto [least, accuracy] = run.control->passage_accuracy(now);
  // The run may have ended inside the step. A close call is left to the trace.
  constexpr double kClearAngle = 1e-3;
  if (reached && abs(now.time - reached->time) > kClearAngle * radian_time(reached->at.state)) {
    if (reached->time > now.time) return;
    run.passages.add(reached->time, {kEvents.data(), 0, reached->at, reached->slope}, least);
    return;
  }
  const OwnTime billed(*this, run);
  const Departure from = vector_->departure(start, lane);
  const bool samples = wants_passage_sample(run);
  Trace trace(solver(lane), from.at, samples ? Trace::kRoundOff : accuracy,
              samples && settings_.needs_deviations());
  for (const Occurrence& passage : find_passages(trace, run.spec, step)) {
    const double time = from.time + (from.time_carry + passage.time);
    if (!run.passages.add(time, passage, least) || !wants_passage_sample(run)) continue;
    run.result.sample_time.push_back(time);
    instants_.hold_only(passage.at);
    add_traced_samples(run.result, from, {&time, 1});
  }
}

void Batch::hand_in(std::size_t lane) {
  Run& run = runs_[lane];
  RunResult& result = run.result;
  result.status = run.fate;
  if (run.fate != Status::kInvalidStart) {
    const Reading now = vector_->read(Moment::kNow, lane);
    const Cartesian<double> state = vector_->state(Moment::kNow, lane);
    result.initial_state.assign(run.spec.start.begin(), run.spec.start.end());
    result.final_state.assign(state.begin(), state.end());
    result.t_final = run.fate == Status::kOk ? run.spec.end_time : now.time;
    result.energy = now.energy;
    result.r_min = now.r_min;
    result.r_max = now.r_max;
    result.iterations = now.sweeps / now.steps;
    run.control->report(now, result);
    if (now.time > 0) {  // without a step, no error and no growth was measured
      result.energy_error_max = now.energy_error_max;
      result.angular_momentum_error_max = now.momentum_error_max;
      result.fli = now.fli;
      result.megno = now.megno;
      result.lyapunov = now.lyapunov;
      vector_->read_deviations(lane, result);
    }
    for (std::size_t k = 0; settings_.averages && k < run.integrals.size(); ++k) {
      result.averages.push_back(run.integrals[k] / now.time);
    }
    if (settings_.frequencies) {
      result.orbital_phase = now.angle;
      run.passages.report(run.control->passage_accuracy(now).least_eccentricity, result);
    }
    if (settings_.model.radiates()) {
      result.radiated_energy = now.radiated_energy;
      result.radiated_angular_momentum.assign(now.radiated_momentum.begin(),
                                              now.radiated_momentum.end());
    }
    result.cpu_seconds = run.cpu_seconds;
  }
  source_.finish(run.slot, result);
  free_slots_.push_back(run.slot);
  vector_->park(lane);
  busy_.reset(lane);
}

}  // namespace pnsurvey
