#include "kernel/step_control.hpp"

#include <cmath>
#include <utility>

#include "kernel/energy_scale.hpp"
#include "kernel/trace.hpp"
#include "pnsurvey/integrate/pace.hpp"

namespace pnsurvey {
namespace {

/// A run that fails this early starts again, and so keeps one step throughout.
constexpr double kStepsWorthRepeating = 12;
/// So does a run that follows Kepler's orbit, this often. Such an orbit is usually regular, and a
/// change of step would fix the energy error of that moment, from which its phase error would grow.
constexpr int kMostLateRestarts = 2;

/// What rounding does to H at a separation r.
double energy_round_off(double r, double energy) {
  return 1.5 * kEpsilon<double> * std::max(2 / r + energy, 1 / r);
}

}  // namespace

StepControl::StepControl(const KernelSettings& settings, Method method, const RunSpec& spec,
                         const RunPlan& plan)
    : method_(method),
      perturbation_(plan.perturbation),
      radiates_(settings.model.radiates()),
      follows_steep_falls_(settings.model.extra && !settings.model.is_eob),
      tolerance_(settings.energy_tolerance.value_or(kUnbounded)),
      fixed_limit_(spec.energy_error_limit),
      automatic_(!spec.step),
      first_(automatic_ ? choose_stride(plan.orbit.value(), method, tolerance_)
                        : Stride{*spec.step}),
      shortest_step_(first_.step / (1 << kMostHalvings)),
      step_(first_.step) {}

/// Each change of an automatic step frees some of the rest, so that the errors made so far leave
/// room for those to come.
double StepControl::share_of_tolerance() const { return automatic_ ? 1 - 1.0 / (2 + changes_) : 1; }

double StepControl::scale(const Reading& now) const {
  return energy_scale(tolerance_, now.energy, now.radiated_energy,
                      std::max(now.largest_term, hidden_term_));
}

void StepControl::note_hidden_terms(const Reading& at, const Cartesian<double>& state) {
  if (!follows_steep_falls_) return;
  const double term = perturbation_.noise_as_term(state);
  // Newton's own terms scatter by a few times their size.
  if (std::isfinite(term) && term > 8 * at.largest_term)
    hidden_term_ = std::max(hidden_term_, term);
}

double StepControl::energy_limit(const Reading& now) const {
  return std::isfinite(tolerance_) ? share_of_tolerance() * tolerance_ * scale(now) : fixed_limit_;
}

bool StepControl::is_at_round_off(const Reading& before, const Reading& now, bool converged) {
  const double allowed = tolerance_ * scale(converged ? now : before);
  if (allowed < energy_round_off(before.r_min, now.energy)) return true;
  if (!converged || now.energy_error_max <= allowed ||
      now.energy_error_max > 16 * energy_round_off(now.r_min, now.energy) ||
      ++round_off_failures_ < 3) {
    return false;
  }
  round_off_seen_ = now.energy_error_max;
  return true;
}

Remedy StepControl::after_failure(const Reading& before, const Reading& now, bool converged,
                                  const std::function<bool()>& will_plunge) {
  if (!std::isfinite(tolerance_)) return Remedy::kGiveUp;
  if (step_ <= shortest_step_) {
    // Steps never grow again, so only an orbit that is about to end can afford shorter ones.
    is_plunging_ = is_plunging_ || (automatic_ && follows_steep_falls_ && will_plunge());
    if (!is_plunging_ || step_ <= kEpsilon<double> * first_.step) return Remedy::kGiveUp;
  }
  if (is_at_round_off(before, now, converged)) return Remedy::kGiveUp;
  if (!automatic_) {
    step_ /= 2;
    return Remedy::kRestart;
  }
  const bool restarts =
      changes_ == 0 && (before.steps < kStepsWorthRepeating ||
                        (method_.info().follows_kepler && late_restarts_++ < kMostLateRestarts));
  if (!restarts) {
    earlier_error_ = perturbation_error(before, step_);
    ++changes_;
  }
  // A change of step leaves an error of the order of the tolerance, beside which the iterations'
  // may be greater. But an error that has crept up may be their own, and no shorter step mends
  // that.
  const bool crept = abs(now.energy_error - before.energy_error) < abs(now.energy_error) / 8;
  if (crept) leniency_ /= 16;
  if (!restarts && leniency_ == 1) leniency_ = 8;
  double factor = converged ? shortening(before, now, restarts) : 0.7;
  // An inspiral only gets harder, and many small changes would use up its tolerance.
  if (radiates_ && !restarts) factor = std::min(factor, 0.75);
  // In whole parts, so that the last bit of pow, which depends on the processor, changes nothing.
  factor = std::floor(64 * factor) / 64;
  const bool failed_close_in = converged && !crept && std::min(before.r, now.r) < 2.5 * now.r_min;
  if (failed_close_in && method_.info().pace == Pace::kRadiusToThreeHalves && !radiates_) {
    factor = widen_core(now, factor);
  }
  step_ *= factor;
  return restarts ? Remedy::kRestart : Remedy::kShorten;
}

double StepControl::at_closest(const Reading& now, double step) const {
  return core_ > 0 ? step * core_factor(1 / (now.r_min * now.r_min), core_) : step;
}

/// A core beyond the closest approach would gain nothing more: far out, the sweeps then grow as
/// fast as the steps.
double StepControl::widen_core(const Reading& now, double factor) {
  const double closest = now.r_min * now.r_min;
  const double wanted = (closest + core_) / factor;
  core_ = std::max(core_, std::min(wanted - closest, closest));
  return std::min(1.0, (closest + core_) / wanted);
}

/// The factor that makes the failed step's error fit well into what is left of the tolerance.
double StepControl::shortening(const Reading& before, const Reading& now, bool restarts) const {
  const double room = energy_limit(now) - (restarts ? 0 : abs(before.energy_error));
  const double made = std::max(abs(now.energy_error - before.energy_error),
                               abs(now.energy_error) / (restarts ? 1 : 8));
  const double safety = late_restarts_ > 0 ? 16 : 4;
  return std::clamp(std::pow(room / (safety * made), 1.0 / method_.order), 0.5, 0.95);
}

Remedy StepControl::after_end(const Reading& now) {
  if (!std::isfinite(tolerance_) || perturbation_error(now, step_) <= kResolved)
    return Remedy::kNone;
  const double earlier = std::exchange(earlier_error_, 0);
  double step = step_;
  while (step >= shortest_step_ &&
         perturbation_error(now, step) > (automatic_ ? 0.3 : 1) * kResolved) {
    step *= automatic_ ? 0.875 : 0.5;
  }
  if (step < shortest_step_) {
    earlier_error_ = earlier;
    return Remedy::kGiveUp;
  }
  step_ = step;
  changes_ = 0;
  leniency_ = std::min(leniency_, 1.0);
  return Remedy::kRestart;
}

Passage StepControl::passage_at(const Reading& now) const {
  return {perturbation_, now.r_min, now.energy - now.radiated_energy, now.r_max};
}

Passage::Errors StepControl::errors(const Passage& passage, const Reading& now, double step) const {
  const Pace pace = method_.info().pace;
  // A run that is shorter than its step never took one.
  const double taken = now.steps <= 1 && pace == Pace::kUniform ? std::min(step, now.time) : step;
  const double length =
      at_closest(now, taken) / pace_of(pace, perturbation_.start_radius(), now.energy);
  return passage.errors(method_, length);
}

double StepControl::perturbation_error(const Reading& now, double step) const {
  return std::max(earlier_error_, errors(passage_at(now), now, step).perturbation);
}

PassageAccuracy StepControl::passage_accuracy(const Reading& now) const {
  const double swing = 1 - now.r_min / now.r_max;
  const Passage passage = passage_at(now);
  // A hundredth of what the advance may be wrong by. A rounder orbit hides its periapsis better.
  const double needed = kResolved / 100 * passage.strength() * swing;
  return {std::clamp(1e3 * errors(passage, now, step_).energy, 1e-9, 1e-2),
          std::max(std::min({needed, tolerance_, 1e-10}), Trace::kRoundOff)};
}

void StepControl::transfer(Archive& archive) {
  archive(step_, core_, leniency_, changes_, earlier_error_, late_restarts_, round_off_failures_,
          round_off_seen_, hidden_term_, is_plunging_);
}

void StepControl::report(const Reading& now, RunResult& result) const {
  result.step_used = at_closest(now, step_);
  result.step_changes = changes_;
  result.method_used = static_cast<double>(std::ranges::find(kAutomaticMethods, method_) -
                                           kAutomaticMethods.begin());
  result.energy_scale = scale(now);
  result.energy_round_off =
      std::max(round_off_seen_, energy_round_off(now.r_min, now.energy)) / scale(now);
  // To few digits, of which none depends on the processor's exp and log.
  if (now.time > 0) {
    result.perturbation_error = static_cast<float>(std::min(perturbation_error(now, step_), 1e30));
  }
}

}  // namespace pnsurvey
