// A quick look at the step that a vector has just taken: what its nodes show of r, and which lanes
// need a trace to tell more.
#pragma once

#include "pnsurvey/diagnostics/invariants.hpp"
#include "pnsurvey/diagnostics/radius_profile.hpp"

namespace pnsurvey {

/// How much a lane's effective potential has been seen to change in a step, at each end of its
/// range of r.
template <class P>
struct Wobble {
  P inner, outer;
};

template <class T, class Spin>
class StepScreen {
  using P = Plain<T>;

 public:
  /// A step as the screen sees it.
  struct Step {
    StepEnd<P> from, to;
    const State<T, Spin>&first, &last;
    const std::array<P, kMostStages>& radii;
    P duration, radiated;
    Mask<P> converged;
  };

  struct Findings {
    Mask<P> turned, needs_scan;
    Mask<P> hides_turns;     ///< it is too long for its nodes to show them all
    Mask<P> swings_clearly;  ///< by far more than the errors of its nodes
    P share_to_low;          ///< of the step, up to its minimum of r
  };

  StepScreen(const System<P, Spin>& system, const Model& model, std::size_t nodes)
      : system_(system),
        profile_(nodes),
        nodes_(nodes < 2 ? 0 : nodes),
        has_formula_(model.extra) {}

  /// The lanes in which r only rose or only fell, in a step too short to hide an extreme. Most of
  /// a low order's steps are such, and need no further look.
  static Mask<P> is_plain(const StepEnd<P>& from, const StepEnd<P>& to) {
    return P(from.slope * to.slope) > 0 && larger(from.angle_squared, to.angle_squared) < 0.01;
  }

  /// Those in which r also changed as its slopes foretell, so that it cannot have turned twice.
  static Mask<P> is_steady(const StepEnd<P>& from, const StepEnd<P>& to) {
    const P foretold = from.slope + to.slope;
    return is_plain(from, to) && P((to.r - from.r) * foretold) > P(0.75 * foretold * foretold);
  }

  /// Adds the turning points that it is sure of to what has been `seen`.
  Findings look(const Step& step, const P& plunge_radius, const P& escape_radius,
                InvariantMonitor<P>& seen, Wobble<P>& wobble) {
    const auto [low, high, error] = profile_.turning_points(
        step.from, step.to, step.radii, step.converged && !is_plain(step.from, step.to));
    const P least = select(low.found, smaller(low.r, step.to.r), step.to.r);
    const P greatest = select(high.found, larger(high.r, step.to.r), step.to.r);
    const P may_fall_to = least - select(low.found, P(8 * error), P(0));
    const P may_rise_to = greatest + select(high.found, P(8 * error), P(0));

    // No turning point need be better than the run itself.
    const P accuracy = larger<P>(seen.energy_error_max * seen.r_min, kTurningPointError);
    const Mask<P> sure_of_low = error <= P(accuracy * least);
    const Mask<P> sure_of_high = error <= P(accuracy * greatest);
    const Mask<P> rose = low.found || high.found || step.to.slope > 0;
    Mask<P> scan_low =
        (low.found && !sure_of_low && may_fall_to < seen.r_min) || may_fall_to < plunge_radius;
    Mask<P> scan_high = (high.found && !sure_of_high && may_rise_to > seen.r_max) ||
                        (rose && may_rise_to > escape_radius);

    auto hides_turns = Mask<P>(false);
    if (const Mask<P> blind = !is_finite(error); any(blind)) [[unlikely]] {
      // In less than half a period r turns once at most, and the step's ends show that.
      const P binding = -2 * (seen.start_energy - step.radiated);
      hides_turns = blind && (Mask<P>(has_formula_) ||
                              P(step.duration * step.duration * binding * binding * binding) > 8);
      scan_low = scan_low || hides_turns;
      scan_high = scan_high || hides_turns;
    }
    if (const Mask<P> lanes = step.converged && scan_low && !sure_of_low; any(lanes)) [[unlikely]] {
      const P limit = larger<P>(seen.r_min * (1 - 2 * accuracy), plunge_radius);
      scan_low =
          scan_low && !is_out_of_reach(step, limit, lanes && step.to.r > limit, wobble.inner);
    }
    if (const Mask<P> lanes = step.converged && scan_high && !sure_of_high; any(lanes))
        [[unlikely]] {
      const P limit = smaller<P>(seen.r_max * (1 + 2 * accuracy), escape_radius);
      const Mask<P> inside = larger(step.from.r, step.to.r) < limit;
      scan_high = scan_high && !is_out_of_reach(step, limit, lanes && inside, wobble.outer);
    }
    seen.r_min = select(low.found && sure_of_low, smaller(seen.r_min, least), seen.r_min);
    seen.r_max = select(high.found && sure_of_high, larger(seen.r_max, greatest), seen.r_max);

    const P swing = larger(greatest, step.from.r) - smaller(least, step.from.r);
    return {low.found || high.found, scan_low || scan_high, hides_turns,
            swing > P(1e-5 * least + 100 * error), 0.5 * (low.x + 1)};
  }

  /// How often r stopped falling and began to rise; infinite if only a trace can tell.
  [[nodiscard]] P minima(const Step& step, const Findings& found) const {
    P count = 0;
    Mask<P> falling = step.from.slope <= 0;
    const auto follow = [&](const Mask<P>& falls) {
      count += select(falling && !falls, P(1), P(0));
      falling = falls;
    };
    for (std::size_t i = 1; i < nodes_; ++i) follow(step.radii[i] <= step.radii[i - 1]);
    follow(step.to.slope <= 0);
    // The ends are far more exact than the nodes, and are enough for a step with a single turn.
    const P by_ends = select(step.from.slope <= 0 && step.to.slope > 0, P(1), P(0));
    const Mask<P> unclear = found.hides_turns || (count > by_ends && !found.swings_clearly);
    return select(is_steady(step.from, step.to), P(0), select(unclear, P(kInfinity<P>), count));
  }

 private:
  /// A turning point that the nodes give less exactly than this is looked at closely.
  static constexpr double kTurningPointError = 3e-5;

  /// Whether the orbit lacks the energy to get to that radius. Spins and forces change the energy
  /// that it needs, so the margin is several times the greatest change that was ever seen.
  PNSURVEY_OUTLINE Mask<P> is_out_of_reach(const Step& step, const P& radius, const Mask<P>& lanes,
                                           P& wobble) const {
    const auto needed = [&](State<P, Spin> z, const P& r) {
      const auto [q, p] = orbit_of(z);
      const Vec3<P> across = add_scaled(p, P(-dot(q, p) / (r * r)), q);
      put_orbit<P>(z, {combine(radius / r, q), combine(r / radius, across)});
      return energy_of(z);
    };
    const P first = needed(values_of(step.first), step.from.r);
    const P last = needed(values_of(step.last), step.to.r);
    wobble = select(lanes, larger(wobble, abs(last - first)), wobble);
    const P energy = larger(energy_of(values_of(step.first)), energy_of(values_of(step.last)));
    return lanes && smaller(first, last) - energy > P(3 * wobble);
  }

  [[nodiscard]] P energy_of(const State<P, Spin>& z) const {
    InvariantMonitor<P> monitor;
    monitor.observe(system_, z);
    return monitor.energy_error;
  }

  const System<P, Spin>& system_;
  RadiusProfile<P> profile_;
  std::size_t nodes_;
  bool has_formula_;
};

}  // namespace pnsurvey
