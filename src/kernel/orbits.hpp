// A vector of orbits with their diagnostics: everything that a step changes.
#pragma once

#include <vector>

#include "kernel/deviations.hpp"
#include "kernel/lane_vector.hpp"
#include "kernel/lone_spectrum.hpp"
#include "pnsurvey/diagnostics/invariants.hpp"
#include "pnsurvey/integrate/integrator.hpp"

namespace pnsurvey {

template <class P>
Mask<P> lane_mask(LaneSet lanes) {
  P flags = 0;
  for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) set_lane(flags, lane, lanes[lane]);
  return flags > 0;
}

template <class P>
LaneSet lane_set(const Mask<P>& mask) {
  LaneSet lanes;
  for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) lanes[lane] = get_lane(mask, lane);
  return lanes;
}

/// Counts and flags are numbers too, so that this is a record.
template <class T, class Spin>
struct Track {
  Phase<T, Spin> phase;
  InvariantMonitor<Plain<T>> invariants;
  GrowthMonitor<Plain<T>> growth;
  Plain<T> steps = 0, sweeps = 0;
};

/// With a dual T the orbit carries one deviation itself. Each further one is an extra, which
/// repeats the orbit's steps: first that of SALI, then those of the spectrum.
template <class T, class Spin>
class Orbits {
  using P = Plain<T>;

 public:
  /// The orbit's own integrator and one for each extra, or a single one that serves all.
  using Integrators = std::vector<Integrator<T, Spin>>;

  Track<T, Spin> track;
  std::vector<ExtraDeviation<T, Spin>> extras;

  Orbits(const KernelSettings& settings, Method method, const System<P, Spin>& system)
      : extras((settings.sali ? 1 : 0) + (settings.spectrum ? kExponents : 0)),
        system_(&system),
        first_of_spectrum_(settings.sali ? 1 : 0),
        pace_(method.info().pace) {}

  /// The system must have this lane's binary.
  void start(std::size_t lane, const Phase<Scalar<P>, Spin>& start,
             const Cartesian<long double>& vectors) {
    const auto put = [&](Phase<T, Spin>& phase) {
      for (std::size_t k = 0; k < start.z.size(); ++k) {
        put_number(value_of(phase.z[k]), lane, start.z[k]);
        put_number(phase.carry[k], lane, start.carry[k]);
      }
    };
    clear_lane<P>(track, lane);
    put(track.phase);
    if constexpr (kIsDual<T>) {
      start_deviation(track.phase, lane, 0);
      track.growth.start(lane);
      for (auto& extra : extras) {
        clear_lane<P>(extra, lane);
        put(extra.phase);
      }
      if (first_of_spectrum_ > 0) start_deviation(extras[0].phase, lane, 1);
      if (has_spectrum()) keeper(motion()).hand_out(members(), lane, starting_frame(vectors));
    }
  }

  void observe_starts(const Mask<P>& lanes) {
    track.invariants.start(*system_, values_of(track.phase.z), lanes);
    anchor(lanes);
  }

  /// See anchor_clock.
  void anchor(const Mask<P>& lanes) {
    if (pace_ == Pace::kUniform) return;
    anchor_clock(pace_, *system_, track.phase, lanes);
    for (auto& extra : extras) anchor_clock(pace_, *system_, extra.phase, lanes);
  }

  PNSURVEY_OUTLINE void take(const Mask<P>& lanes, const Orbits& other) {
    blend<P>(track, lanes, other.track);
    for (std::size_t k = 0; k < extras.size(); ++k) {
      blend<P>(extras[k], lanes, other.extras[k]);
    }
  }

  /// Moves the states alone. Lanes that fail or are not active stay as they were.
  PNSURVEY_OUTLINE StepOutcome<P> move(Integrators& integrators, const StepRequest<P>& request,
                                       LoneSpectrum<T, Spin>* lone = nullptr) {
    const StepOutcome<P> outcome = integrators[0].step(*system_, track.phase, request);
    if constexpr (kIsDual<T>) {
      for (std::size_t k = 0; k < extras.size(); ++k) {
        StepRequest<P> own = request;
        own.measures_angle = false;
        own.deviation_error = 0;
        if (k < first_of_spectrum_) {
          own.deviation_sweeps = outcome.deviation_sweeps;  // or the two could never quite align
        } else {
          own.slack = kSpectrumSlack;
        }
        if (lone != nullptr && k == first_of_spectrum_) {
          lone->step(members(), own);
          break;
        }
        own.active = request.active && extras[k].idle <= 0;
        if (!any(own.active)) continue;
        own.continues = request.continues && extras[k].continues > 0;
        integrator_of(integrators, k).step(*system_, extras[k].phase, own);
        extras[k].continues = select(own.active, P(1), extras[k].continues);
      }
    }
    rejoin();
    return outcome;
  }

  /// Gives the extras the orbit's state, to the last bit.
  void rejoin() {
    if constexpr (kIsDual<T>) {
      for (auto& extra : extras) extra.phase.take_values(track.phase);
    }
  }

  /// Counts a step, and brings the diagnostics up to its end.
  PNSURVEY_OUTLINE void observe(Integrators& integrators, const StepOutcome<P>& step) {
    const Mask<P>& moved = step.converged;
    track.steps = select(moved, track.steps + 1, track.steps);
    track.sweeps = select(moved, track.sweeps + step.sweeps, track.sweeps);
    track.invariants.observe(*system_, values_of(track.phase.z), track.phase.lost);
    if constexpr (kIsDual<T>) {
      const State<P, Spin> along = motion();
      const P factor =
          track.growth.observe(deviation(*system_, track.phase, along),
                               track.phase.clock.time.value, moved, pace_ != Pace::kUniform);
      if (any(factor < 1)) integrators[0].scale_deviation(track.phase, factor);
      if (!extras.empty()) tend_extras(integrators, along, moved);
    }
  }

  [[nodiscard]] Reading read(std::size_t lane) const {
    const auto of = [lane](const P& x) { return static_cast<double>(get_lane(x, lane)); };
    const InvariantMonitor<P>& now = track.invariants;
    const auto& [energy, momentum] = track.phase.lost;
    Reading reading{of(value_of(track.phase.clock.time)),
                    of(track.steps),
                    of(track.sweeps),
                    of(now.start_energy),
                    of(now.energy_error),
                    of(now.energy_error_max),
                    sqrt(of(now.momentum_error_squared_max)),
                    of(now.r),
                    of(now.radial_rate),
                    of(now.r_min),
                    of(now.r_max),
                    std::max(of(now.largest_term), 1 / of(now.r_min)),
                    of(track.phase.angle),
                    of(energy),
                    {of(momentum.x), of(momentum.y), of(momentum.z)}};
    if constexpr (kIsDual<T>) {
      reading.fli = track.growth.fli(lane);
      reading.megno = track.growth.megno(lane);
      reading.lyapunov = track.growth.lyapunov(lane);
    }
    return reading;
  }

  [[nodiscard]] Cartesian<double> state(std::size_t lane) const {
    return in_lane(system_->cartesian(values_of(track.phase.z)), lane);
  }

  /// From `phase`, which is the orbit's own or one that it has passed.
  [[nodiscard]] Departure departure(const Phase<P, Spin>& phase, std::size_t lane) const {
    const auto of = [lane](const P& x) { return static_cast<double>(get_lane(x, lane)); };
    const State<P, Spin> along = system_->motion(phase.z);
    Departure from{{in_lane(system_->cartesian(phase.z), lane),
                    {of(along[0]), of(along[1]), of(along[2])},
                    0,
                    of(phase.lost.energy),
                    of(phase.angle)},
                   of(phase.clock.time),
                   0,
                   of(track.invariants.start_energy),
                   {}};
    from.time_carry = of(P(phase.clock.time - from.time) + phase.clock.carry);
    if constexpr (kIsDual<T>) {
      from.at.deviation = in_lane(deviation(*system_, track.phase, along), lane);
      for (std::size_t k = 0; k < kRecordSize<P, GrowthMonitor<P>>; ++k) {
        put_number(from.growth, k, of(number_at<P>(track.growth, k)));
      }
    }
    return from;
  }

  void read_deviations(std::size_t lane, RunResult& result) const {
    if constexpr (kIsDual<T>) {
      if (extras.empty()) return;
      const State<P, Spin> along = motion();
      if (first_of_spectrum_ > 0) {
        result.sali = sali(in_lane(deviation(*system_, track.phase, along), lane),
                           in_lane(deviation(*system_, extras[0].phase, along), lane));
      }
      if (!has_spectrum()) return;
      for (const double stretch : keeper(along).stretches(members(), lane)) {
        result.lyapunov_spectrum.push_back(stretch / result.t_final);
      }
    }
  }

 private:
  static Integrator<T, Spin>& integrator_of(Integrators& integrators, std::size_t extra) {
    return integrators[std::min(extra + 1, integrators.size() - 1)];
  }

  [[nodiscard]] bool has_spectrum() const { return extras.size() > first_of_spectrum_; }
  /// The extras of the spectrum.
  [[nodiscard]] auto members() { return std::span(extras).subspan(first_of_spectrum_); }
  [[nodiscard]] auto members() const { return std::span(extras).subspan(first_of_spectrum_); }
  [[nodiscard]] FrameKeeper<T, Spin> keeper(const State<P, Spin>& along) const {
    return {*system_, track.phase.z, along};
  }

  /// For comparing deviations at equal times, which equal steps in time do by themselves.
  [[nodiscard]] State<P, Spin> motion() const {
    return pace_ == Pace::kUniform ? State<P, Spin>{} : system_->motion(values_of(track.phase.z));
  }

  PNSURVEY_OUTLINE void tend_extras(Integrators& integrators, const State<P, Spin>& along,
                                    const Mask<P>& moved) {
    if (first_of_spectrum_ > 0) {
      Phase<T, Spin>& second = extras[0].phase;
      const P factor =
          GrowthMonitor<P>::rescaling(squared_length(deviation(*system_, second, along)), moved);
      if (any(factor < 1)) integrator_of(integrators, 0).scale_deviation(second, factor);
    }
    if (!has_spectrum()) return;
    const Mask<P> renewed = keeper(along).renew_skewed(members(), moved);
    if (!any(renewed) || pace_ == Pace::kUniform) return;
    // Each new deviation has its own change of E. The orbit's E stays.
    for (auto& member : members()) anchor_clock(pace_, *system_, member.phase, renewed);
    rejoin();
  }

  const System<P, Spin>* system_;
  std::size_t first_of_spectrum_;
  Pace pace_;
};

}  // namespace pnsurvey
