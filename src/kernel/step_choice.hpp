// The method and the first step of a run that is given none.
#pragma once

#include "kernel/lane_vector.hpp"
#include "kernel/resolution.hpp"

namespace pnsurvey {

/// A run's orbit, as far as its start tells.
struct ExpectedOrbit {
  ExpectedOrbit(const Model& model, const RunSpec& spec, const Perturbation& perturbation);

  double start_radius, energy, periapsis;
  double farthest;  ///< only looked for with a formula
  Passage passage;
};

/// What is worked out once for each run.
struct RunPlan {
  /// It shares the equations of the run `before`, if that had the same binary.
  RunPlan(const Model& model, const RunSpec& spec, const RunPlan* before = nullptr)
      : perturbation(model, spec, before != nullptr ? &before->perturbation : nullptr) {
    if (!spec.step) orbit.emplace(model, spec, perturbation);
  }

  Perturbation perturbation;
  std::optional<ExpectedOrbit> orbit;  ///< of a run that has no step
};

/// The family that radiation or a formula calls for: IRK, or else that of `tirk`, against which it
/// is weighed. None if Kepler's orbit is a fair guide.
std::optional<Family> family_called_for(const Model& model, const ExpectedOrbit& orbit, Method tirk,
                                        double tolerance);

/// One of kAutomaticMethods.
Method choose_method(const KernelSettings& settings, const ExpectedOrbit& orbit);
Method choose_method(const KernelSettings& settings, const RunSpec& spec);

/// The longest step that is likely to meet the tolerance, surely resolves the perturbation, and is
/// not so long that the iteration slows it. NaN for a start that has no energy.
double choose_step(const ExpectedOrbit& orbit, Method method, double energy_tolerance);

/// That step, and how early its iteration may end.
Stride choose_stride(const ExpectedOrbit& orbit, Method method, double energy_tolerance);

/// What a run's cost goes by: its end time or, if radiation merges it before, about the time of as
/// many starting periods as it has left.
double paced_duration(const Model& model, const RunSpec& spec);

}  // namespace pnsurvey
