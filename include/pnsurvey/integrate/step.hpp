// What every method is asked and what it answers, lane by lane.
#pragma once

#include "pnsurvey/number/scalar.hpp"

namespace pnsurvey {

template <class P>
struct StepRequest {
  P h;             ///< for a regularised method, the step's time at the starting separation
  P lambda = 0.5;  ///< of FCRK and TFCRK
  Mask<P> active = Mask<P>(true);
  /// Lanes whose last step with this integrator ended at this state and had the same h and λ.
  /// Saying so only improves the starting guess.
  Mask<P> continues = Mask<P>(false);
  /// The iteration may end this many times further from round-off than it usually does.
  Scalar<P> slack = 1;
  /// A regularised method may leave this relative error in a deviation. The orbit is not affected.
  P deviation_error = 0;
  /// The iteration may end at this relative error of the state, if that is above round-off.
  P state_error = 0;
  /// Whether to add to Phase::angle.
  bool measures_angle = false;
  /// The most sweeps that a regularised method spends on a deviation. Two deviations that get as
  /// many are carried by one linear map, however inexact that is.
  P deviation_sweeps = kInfinity<P>;
};

template <class P>
struct StepOutcome {
  Mask<P> converged;
  P sweeps;          ///< what each lane needed
  int batch_sweeps;  ///< what the vector ran
  P deviation_sweeps = 0;

  /// Counts the sweeps of a further solve too.
  void add_sweeps(const StepOutcome& other) {
    sweeps += other.sweeps;
    batch_sweeps += other.batch_sweeps;
    deviation_sweeps = larger(deviation_sweeps, other.deviation_sweeps);
  }
};

}  // namespace pnsurvey
