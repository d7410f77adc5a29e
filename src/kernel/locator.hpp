// Takes a copy of the orbits from the start of their last step to a time or a radius inside it.
// The run's own method goes there, so a run ends as accurately as it went, and a sample changes
// nothing.
#pragma once

#include "kernel/orbits.hpp"

namespace pnsurvey {

/// How many times longer a step of this orbit takes at a separation r than at the run's start.
template <class T, class Spin, class P = Plain<T>>
PNSURVEY_FORMULA P relative_pace(Pace pace, const Phase<T, Spin>& phase, const P& r) {
  if (pace == Pace::kUniform) return 1;
  const P ratio = pace_at<P>(pace, r, value_of(phase.clock.energy)) / phase.clock.start_pace;
  return any(phase.clock.core > 0) ? P(ratio * core_factor<P>(1 / (r * r), phase.clock.core))
                                   : ratio;
}

template <class T, class Spin>
class Locator {
  using P = Plain<T>;

 public:
  /// The step in question.
  struct Step {
    const StepRequest<P>& request;
    const std::array<P, kMostStages>& radii;
    Mask<P> converged;
  };

  Locator(const System<P, Spin>& system, const Integrator<T, Spin>& integrator, Method method)
      : integrators_{integrator},
        tableau_(static_cast<std::size_t>(method.order / 2)),
        system_(system),
        pace_(method.info().pace) {}

  /// Where `radius` is above 0 the time is only a first guess. Returns the lanes that arrived.
  PNSURVEY_OUTLINE Mask<P> reach(Orbits<T, Spin>& orbits, const Step& step, P time, const P& radius,
                                 const Mask<P>& lanes) {
    StepOutcome<P> outcome{lanes, 0, 0};
    P fraction = (time - value_of(orbits.track.phase.clock.time)) / step.request.h;
    if (pace_ != Pace::kUniform) fraction = guess_fraction(orbits, step, fraction);
    travel(orbits, step.request, time, fraction, lanes, outcome);

    Mask<P> seeking = outcome.converged && radius > 0;
    for (int round = 0; round < kMostCorrections && any(seeking); ++round) {
      const Place here = place(orbits);
      const P delay = (radius - here.r) / here.radial_rate;
      const P angle = abs(delay) * here.frequency;
      // The tangent leads far away where the orbit only grazes the radius. The guess stands then.
      seeking = seeking && outcome.converged && angle < 0.05 && angle > kEpsilon<P>;
      time = select(seeking, time + delay, time);
      fraction = delay / (step.request.h * relative_pace(pace_, orbits.track.phase, here.r));
      travel(orbits, step.request, time, fraction, seeking, outcome);
    }
    orbits.observe(integrators_, outcome);
    return outcome.converged;
  }

  /// One step that measures its angle, and leaves the deviation rough. Returns the lanes that
  /// moved.
  Mask<P> step(Phase<T, Spin>& phase, const P& h, const P& lambda, const Mask<P>& lanes) {
    StepRequest<P> request{.h = select(lanes, h, P(0)), .lambda = lambda, .active = lanes};
    request.measures_angle = true;
    request.deviation_sweeps = 0;
    return integrators_[0].step(system_, phase, request).converged;
  }

 private:
  static constexpr int kMostCorrections = 4;
  static constexpr int kMostMoves = 60;

  struct Place {
    State<P, Spin> motion;
    P r, radial_rate, frequency;
  };

  [[nodiscard]] PNSURVEY_OUTLINE Place place(const Orbits<T, Spin>& orbits) const {
    const State<P, Spin> z = values_of(orbits.track.phase.z);
    const State<P, Spin> motion = system_.motion(z);
    const P r = sqrt(products(orbit_of(z)).qq);
    const RelativeNorm<P, Spin> norm(system_, z);
    return {motion, r, dot(vec3_at(z, kPosition), vec3_at(motion, kPosition)) / r,
            sqrt(norm(motion) + norm.of_motion(1))};
  }

  /// The share of the step that takes `duration` times request.h, by cubics between the nodes.
  [[nodiscard]] PNSURVEY_OUTLINE P guess_fraction(const Orbits<T, Spin>& orbits, const Step& step,
                                                  const P& duration) const {
    const auto pace = [&](const P& r) { return relative_pace(pace_, orbits.track.phase, r); };
    std::array<P, kMostStages> paces{};
    for (std::size_t i = 0; i < tableau_.stages; ++i) paces[i] = pace(step.radii[i]);

    struct Knot {
      P time, pace;
      Scalar<P> fraction;
    };
    Knot last{0, pace(orbits.track.invariants.r), 0};
    P guess = duration / last.pace;
    for (std::size_t i = 0; i <= tableau_.stages; ++i) {
      const bool is_end = i == tableau_.stages;
      Knot next{0, is_end ? last.pace : paces[i], is_end ? 1 : tableau_.nodes[i]};
      for (std::size_t j = 0; j < tableau_.stages; ++j) {
        next.time += ((is_end ? 1 : tableau_.mu[i][j]) * tableau_.weights[j]) * paces[j];
      }
      const P span = next.time - last.time;
      const P x = (duration - last.time) / span;
      const Scalar<P> rise = next.fraction - last.fraction;
      const P bend = (1 - x) * (span / last.pace - rise) - x * (span / next.pace - rise);
      guess =
          select(step.converged && x >= 0, P(last.fraction + x * (rise + (1 - x) * bend)), guess);
      last = next;
    }
    return select(abs(guess) < 1, guess, P(1));
  }

  /// Moves along the tangent for a time.
  PNSURVEY_OUTLINE void glide(Phase<T, Spin>& phase, const Place& here, const P& time,
                              const Mask<P>& lanes) const {
    if (system_.has_forces()) {
      const auto [velocity, push] = orbit_of(here.motion);
      Losses<P> lost = phase.lost;
      lost.add(system_.losses(orbit_of(values_of(phase.z)), 1 / here.r,
                              {combine(time, velocity), combine(time, push)}, time));
      blend<P>(phase.lost, lanes, lost);
    }
    for (std::size_t k = 0; k < phase.z.size(); ++k) {
      const Extended<P> sum =
          exact_sum<P>(value_of(phase.z[k]), phase.carry[k] + time * here.motion[k]);
      value_of(phase.z[k]) = select(lanes, sum.high, value_of(phase.z[k]));
      phase.carry[k] = select(lanes, sum.low, phase.carry[k]);
    }
  }

  /// Moves by about `fraction` of a whole step, and then on until the time is right.
  PNSURVEY_OUTLINE void travel(Orbits<T, Spin>& orbits, const StepRequest<P>& whole, const P& time,
                               P fraction, const Mask<P>& lanes, StepOutcome<P>& outcome) {
    Phase<T, Spin>& phase = orbits.track.phase;
    P low = -2;
    P high = 2;
    P at = 0;
    Mask<P> moving = lanes;
    for (int moves = 0; any(moving); ++moves) {
      const P h = pace_ == Pace::kUniform ? phase.clock.until(time) : P((fraction - at) * whole.h);
      const StepOutcome<P> part =
          orbits.move(integrators_, {.h = select(moving, h, P(0)),
                                     .lambda = whole.lambda,
                                     .active = moving,
                                     .measures_angle = whole.measures_angle});
      outcome.add_sweeps(part);
      const Mask<P> failed = moving && (!part.converged || Mask<P>(moves == kMostMoves));
      outcome.converged = outcome.converged && !failed;
      moving = moving && !failed;
      if (pace_ == Pace::kUniform) break;

      const Place here = place(orbits);
      const P missing = phase.clock.until(time);
      // Along the tangent from this close, the error is below round-off.
      const Mask<P> close = moving && P(abs(missing) * here.frequency) < sqrt(kEpsilon<P>) / 16;
      glide(phase, here, missing, close);
      moving = moving && !close;

      at = fraction;
      low = select(missing > 0, at, low);
      high = select(missing > 0, high, at);
      fraction = at + missing / (whole.h * relative_pace(pace_, phase, here.r));
      fraction = select(fraction > low && fraction < high, fraction, P(0.5 * (low + high)));
    }
    value_of(phase.clock.time) = select(lanes, time, value_of(phase.clock.time));
    phase.clock.carry = select(lanes, P(0), phase.clock.carry);
    orbits.rejoin();
  }

  typename Orbits<T, Spin>::Integrators integrators_;
  GaussTableau<Scalar<P>> tableau_;
  const System<P, Spin>& system_;
  Pace pace_;
};

}  // namespace pnsurvey
