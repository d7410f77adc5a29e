#include "kernel/batch.hpp"

#include <cmath>
#include <utility>

#include "kernel/prospects.hpp"

namespace pnsurvey {
namespace {

constexpr std::uint64_t kStepsBetweenRefills = 16;
constexpr std::uint64_t kStepsBetweenCheckpoints = 2048;
constexpr double kSecondsBetweenProgressNotes = 1e-3;

}  // namespace

Batch::Batch(const Kernel& kernel, const KernelSettings& settings, Method method, RunSource& source,
             std::vector<std::size_t>& slots, SharedTime& time)
    : kernel_(kernel),
      settings_(settings),
      method_(method),
      source_(source),
      free_slots_(slots),
      time_(time),
      width_(kernel.runs_at_once(method)),
      vector_(kernel.make_vector(settings, method)) {}

void Batch::add(std::size_t slot, RunSpec&& spec, const RunPlan& plan) {
  std::size_t lane = 0;
  while (busy_[lane]) ++lane;
  busy_.set(lane);
  Run& run = runs_[lane];
  run.slot = slot;
  run.next_progress_note = kSecondsBetweenProgressNotes;
  run.has_solver = false;
  run.spec = std::move(spec);
  const auto begin = [&] {
    run.control.emplace(settings_, method_, run.spec, plan);
    run.cpu_seconds = 0;
    start(lane);
  };
  begin();
  if (run.spec.checkpoint.empty()) return;
  judge_starts();
  if (!Archive::restore(std::exchange(run.spec.checkpoint, {}),
                        [&](Archive& archive) { transfer(lane, archive); })) {
    begin();
  }
}

void Batch::start(std::size_t lane) {
  Run& run = runs_[lane];
  run.result.reset();
  run.passages = {};
  run.integrals = {};
  run.fate = Status::kInvalidStart;
  judged_.set(lane);
  if (!can_start(settings_, method_, run.spec, run.control->stride().step)) return;
  vector_->start(lane, run.spec, run.control->stride());
  started_.set(lane);
}

void Batch::judge_starts() {
  if (started_.none()) return;
  vector_->observe_starts(started_);
  for_each_lane(std::exchange(started_, {}), [&](std::size_t lane) {
    Run& run = runs_[lane];
    const Reading now = vector_->read(Moment::kNow, lane);
    if (!std::isfinite(now.energy)) return;
    run.fate = Status::kPending;
    if (has_escaped(now, run.spec)) run.fate = Status::kEscaped;
    if (now.r < run.spec.plunge_radius) run.fate = Status::kPlunged;
  });
}

LaneUsage Batch::work() {
  const LaneSet were_busy = busy_;
  release();
  if (busy_ != were_busy || judged_.any()) return {};  // refill first, or stop
  const StepsTaken taken =
      vector_->advance(is_full() ? kStepsBetweenCheckpoints : kStepsBetweenRefills, source_);
  const double seconds = time_.take();
  for_each_lane(busy_, [&](auto lane) { runs_[lane].cpu_seconds += seconds * taken.share[lane]; });
  judge(taken.halted);
  release();
  return taken.usage;
}

void Batch::judge(LaneSet halted) {
  PerLane<Cut> cuts;
  PerLane<Goal> goals;
  LaneSet cut_short;
  for_each_lane(halted, [&](std::size_t lane) {
    cuts[lane] = find_cut(lane);
    cut_short[lane] = cuts[lane].goal.has_value();
    goals[lane] = cuts[lane].goal.value_or(Goal{});
  });
  const LaneSet arrived = cut_short.any() ? vector_->probe(goals, cut_short) : LaneSet();
  LaneSet passed = settings_.frequencies ? halted : LaneSet();
  for_each_lane(passed,
                [&](auto lane) { passed[lane] = vector_->last_step(lane).holds_one_passage; });
  const ReachedPassages reached = reach_passages(Moment::kBefore, passed);
  for_each_lane(halted, [&](std::size_t lane) {
    const LastStep step = vector_->last_step(lane);
    const bool converged = cut_short[lane] ? arrived[lane] : step.converged;
    if (cut_short[lane]) vector_->go_to(converged ? Moment::kProbe : Moment::kBefore, lane);
    if (converged) vector_->widen(lane, cuts[lane].r_min, cuts[lane].r_max);
    if (!settle(lane, converged, cuts[lane].fate)) return;
    if (settings_.averages) observe_step(lane);
    if (!settings_.needs_passages()) return;
    const Reading now = vector_->read(Moment::kNow, lane);
    // Rounding must not decide whether a run of whole periods ends before its last passage.
    const bool ends_at_turn =
        runs_[lane].fate == Status::kOk && abs(now.radial_rate) * sqrt(now.r) < kLeastRise;
    if (step.may_hold_passage || ends_at_turn || (converged && !step.converged)) {
      const double duration = now.time - vector_->read(Moment::kBefore, lane).time;
      add_passages(lane, Moment::kBefore,
                   {duration, now.radial_rate > 0 || ends_at_turn, step.holds_one_passage},
                   reached[lane]);
    }
  });
}

const PieceSolver& Batch::solver(std::size_t lane) {
  if (!solvers_[lane]) solvers_[lane] = kernel_.make_solver(settings_.model);
  if (!std::exchange(runs_[lane].has_solver, true)) solvers_[lane]->set(runs_[lane].spec);
  return *solvers_[lane];
}

/// Turning points need few digits. A radius that is only grazed needs many.
ArcScan Batch::scan(std::size_t lane, double duration, bool expects_ending) {
  const OwnTime billed(*this, runs_[lane]);
  const RunSpec& spec = runs_[lane].spec;
  const Instant from = vector_->departure(Moment::kBefore, lane).at;
  if (!expects_ending) {
    const ArcScan rough = scan_arc(solver(lane), spec, from, duration, 1e-7);
    if (!rough.ending && rough.r_min > 1.001 * spec.plunge_radius &&
        1.001 * rough.r_max < spec.escape_radius) {
      return rough;
    }
  }
  return scan_arc(solver(lane), spec, from, duration, 1e-12);
}

Batch::Cut Batch::find_cut(std::size_t lane) {
  const RunSpec& spec = runs_[lane].spec;
  const LastStep step = vector_->last_step(lane);
  const Reading before = vector_->read(Moment::kBefore, lane);
  const Reading now = vector_->read(Moment::kNow, lane);
  // A step that failed may still have begun well, and the run may end in that part.
  const double step_end = step.converged ? now.time : before.time + step.duration;
  const bool overshot = !has_reached(spec.end_time, step_end);

  Cut cut;
  if (step.shows_chaos) cut.fate = Status::kMegnoReached;
  if (has_reached(step_end, spec.end_time)) cut.fate = Status::kOk;
  if (overshot) cut.goal = {spec.end_time};
  const bool set_a_record = step.turned && (now.r_min < before.r_min * (1 - 1e-6) ||
                                            now.r_max > before.r_max * (1 + 1e-6));
  const bool needs_scan = step.needs_scan || kTracesEveryStep || (overshot && set_a_record);
  if (step.converged && !needs_scan) return cut;

  const ArcScan arc = scan(lane, std::min(step_end, spec.end_time) - before.time,
                           now.r < spec.plunge_radius || now.r > spec.escape_radius);
  cut = {cut.goal, cut.fate, arc.r_min, arc.r_max};
  if (arc.ending) {
    const Event& event = *arc.ending->event;
    cut.goal = {before.time + arc.ending->time, event.radius != nullptr ? spec.*event.radius : 0};
    cut.fate = event.outcome;
  } else if (step.converged && !overshot) {
    // The method's own error may have taken it across.
    if (now.r < spec.plunge_radius) return {Goal{now.time, spec.plunge_radius}, Status::kPlunged};
    if (has_escaped(now, spec)) return {Goal{now.time, spec.escape_radius}, Status::kEscaped};
  }
  return cut;
}

bool Batch::settle(std::size_t lane, bool converged, Status fate) {
  Run& run = runs_[lane];
  const Reading now = vector_->read(Moment::kNow, lane);
  converged = converged && std::isfinite(now.energy_error);
  run.fate = fate;
  judged_.set(lane);

  Remedy remedy = Remedy::kNone;
  const auto breaks_limit = [&] { return now.energy_error_max > run.control->energy_limit(now); };
  if (converged && breaks_limit()) {
    run.control->note_hidden_terms(vector_->read(Moment::kBefore, lane),
                                   vector_->state(Moment::kBefore, lane));
  }
  // Before the fate, because a step that breaks the tolerance may have gone anywhere.
  if (!converged || breaks_limit()) {
    const Reading before = vector_->read(Moment::kBefore, lane);
    remedy = run.control->after_failure(before, now, converged, [&] {
      const OwnTime billed(*this, run);
      return ends_in_plunge(solver(lane), run.spec, vector_->departure(Moment::kBefore, lane).at,
                            run.spec.end_time - before.time);
    });
    run.fate = converged ? Status::kToleranceMissed : Status::kNotConverged;
  } else if (run.fate != Status::kPending) {
    remedy = run.control->after_end(now);
    if (remedy == Remedy::kGiveUp) run.fate = Status::kToleranceMissed;
  }
  if (remedy == Remedy::kRestart) {
    start(lane);
  } else if (remedy == Remedy::kShorten) {
    vector_->go_to(Moment::kBefore, lane);
    vector_->change_step(lane, run.control->stride());
    run.fate = Status::kPending;
  } else if (!std::isfinite(now.energy_error)) {
    vector_->go_to(Moment::kBefore, lane);  // it has stepped to where H is undefined
  }
  return remedy != Remedy::kRestart && remedy != Remedy::kShorten;
}

void Batch::release() {
  judge_starts();
  if (!take_samples()) return;
  if (settings_.frequencies) add_last_passages();
  for_each_lane(std::exchange(judged_, {}), [&](std::size_t lane) {
    const Run& run = runs_[lane];
    if (run.fate != Status::kPending) return hand_in(lane);
    AtPassage at_passage = settings_.frequencies ? AtPassage::kCount : AtPassage::kGoOn;
    if (wants_passage_sample(run) || run.passages.count() == 0) at_passage = AtPassage::kHalt;
    if (run.passages.is_too_round()) at_passage = AtPassage::kGoOn;
    const double next_halt = settings_.averages || kTracesEveryStep
                                 ? 0
                                 : std::min(run.spec.end_time, next_sample_time(run));
    vector_->resume(lane, {next_halt, run.control->energy_limit(vector_->read(Moment::kNow, lane)),
                           run.spec.plunge_radius, run.spec.escape_radius,
                           megno_limit(settings_, run.spec), at_passage});
  });
}

void Batch::offer_checkpoints() {
  judge_starts();
  for_each_lane(busy_, [&](std::size_t lane) {
    Run& run = runs_[lane];
    if (run.fate == Status::kInvalidStart) return;
    const double seconds = run.cpu_seconds * static_cast<double>(width_);
    if (seconds >= run.next_progress_note) {
      run.next_progress_note = seconds + kSecondsBetweenProgressNotes;
      source_.note_progress(
          run.slot, share_done(method_.info().pace, run.spec, vector_->read(Moment::kNow, lane)));
    }
    if (!source_.wants_checkpoint(run.slot, seconds)) return;
    Archive archive;
    transfer(lane, archive);
    source_.keep(run.slot, archive.take());
  });
}

/// A lane that is stepping has nothing left to judge, so every lane can go on from `release`.
void Batch::transfer(std::size_t lane, Archive& archive) {
  Run& run = runs_[lane];
  RunResult& result = run.result;
  run.control->transfer(archive);
  archive(run.fate, run.cpu_seconds, run.passages, run.integrals, result.energy_error_history,
          result.fli_history, result.megno_history, result.state_history, result.velocity_history,
          result.sample_time);
  vector_->transfer(lane, archive);
}

}  // namespace pnsurvey
