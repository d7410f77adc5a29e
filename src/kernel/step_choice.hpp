// The method and the first step of a run that is given none.
#pragma once

#include "kernel/resolution.hpp"

namespace pnsurvey {

/// A run's orbit, as far as its start tells.
struct ExpectedOrbit {
  ExpectedOrbit(const Model& model, const RunSpec& spec, const Perturbation& perturbation);

  double start_radius, energy, periapsis;
  double farthest;  ///< only looked for with a formula
  Passage passage;
};

/// One of kAutomaticMethods.
Method choose_method(const KernelSettings& settings, const RunSpec& spec);

/// The longest step that is likely to meet the tolerance, surely resolves the perturbation, and is
/// not so long that the iteration slows it. NaN for a start that has no energy.
double choose_step(const ExpectedOrbit& orbit, Method method, double energy_tolerance);

/// The relative error of the state at which each step's iteration may end.
double allowed_state_error(const ExpectedOrbit& orbit, Method method, double step, double duration,
                           double energy_tolerance);

/// What a run's cost goes by: its end time or, if radiation merges it before, about the time of as
/// many starting periods as it has left.
double paced_duration(const Model& model, const RunSpec& spec);

}  // namespace pnsurvey
