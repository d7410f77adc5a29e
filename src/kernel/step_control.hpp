// The step of one run, and what becomes of it when the run misses its tolerance.
#pragma once

#include <functional>

#include "kernel/step_choice.hpp"

namespace pnsurvey {

enum class Remedy {
  kNone,
  kRestart,  ///< from the beginning, with the new step
  kShorten,  ///< from before the last step, with the new step
  kGiveUp,
};

struct PassageAccuracy {
  double least_eccentricity;  ///< the method's errors could misplace a rounder orbit's periapsis
  double of_trace;            ///< enough for the frequencies
};

/// A given step is halved, and the run starts again. An automatic one is shortened only as much as
/// it must be, and the run goes on: chaos would give a restarted run another orbit anyway.
class StepControl {
 public:
  StepControl(const KernelSettings& settings, Method method, const RunSpec& spec,
              const RunPlan& plan);

  [[nodiscard]] Stride stride() const {
    return {step_, first_.state_error * leniency_, first_.deviation_error, core_};
  }
  /// The largest error of the energy with which the run may go on.
  [[nodiscard]] double energy_limit(const Reading& now) const;
  [[nodiscard]] PassageAccuracy passage_accuracy(const Reading& now) const;

  /// A formula can give H far greater terms than a Reading knows of. This looks for them, at a
  /// state from which a step has broken the limit, and can only raise that.
  void note_hidden_terms(const Reading& at, const Cartesian<double>& state);
  /// After a step that did not converge, or broke the limit. `will_plunge` is costly, and is asked
  /// only when an automatic step can get no shorter otherwise.
  Remedy after_failure(const Reading& before, const Reading& now, bool converged,
                       const std::function<bool()>& will_plunge);
  /// After a last step that did neither.
  Remedy after_end(const Reading& now);

  void report(const Reading& now, RunResult& result) const;
  void transfer(Archive& archive);

 private:
  [[nodiscard]] double scale(const Reading& now) const;
  [[nodiscard]] Passage passage_at(const Reading& now) const;
  [[nodiscard]] Passage::Errors errors(const Passage& passage, const Reading& now,
                                       double step) const;
  [[nodiscard]] double perturbation_error(const Reading& now, double step) const;
  [[nodiscard]] double share_of_tolerance() const;
  [[nodiscard]] double shortening(const Reading& before, const Reading& now, bool restarts) const;
  /// The even step that is as short at the closest approach so far as this one, with its core.
  [[nodiscard]] double at_closest(const Reading& now, double step) const;
  /// Shortens the steps there by as much of `factor` as a core may, and returns the rest.
  double widen_core(const Reading& now, double factor);
  /// True if no shorter step can help.
  bool is_at_round_off(const Reading& before, const Reading& now, bool converged);

  Method method_;
  Perturbation perturbation_;
  bool radiates_;
  // In a steep fall the effective-one-body gradient loses its digits, and the steps would crawl.
  bool follows_steep_falls_;
  double tolerance_ = kUnbounded;
  double fixed_limit_ = kUnbounded;
  bool automatic_ = false;
  Stride first_;
  double shortest_step_ = 0;

  double step_ = 0;
  double core_ = 0;           // see core_factor
  int changes_ = 0;           // since the last start
  double earlier_error_ = 0;  // the perturbation_error of the steps before those
  double leniency_ = 1;       // the factor on the first stride's state_error
  int late_restarts_ = 0;
  double hidden_term_ = 0;
  bool is_plunging_ = false;
  int round_off_failures_ = 0;
  double round_off_seen_ = 0;
};

}  // namespace pnsurvey
