// A vector of orbits with their diagnostics: everything that a step changes.
#pragma once

#include <vector>

#include "kernel/lane_vector.hpp"
#include "kernel/spectrum.hpp"
#include "pnsurvey/diagnostics/chaos.hpp"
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

/// With a dual T the orbit carries one deviation itself. Each further one is a passenger, which
/// repeats the orbit's steps: first that of SALI, then those of the spectrum.
template <class T, class Spin>
class Orbits {
  using P = Plain<T>;

 public:
  /// The orbit's own integrator and one for each passenger, or a single one that serves all.
  using Integrators = std::vector<Integrator<T, Spin>>;

  // Counts and flags are numbers too, so that these are records.
  struct Track {
    Phase<T, Spin> phase;
    InvariantMonitor<P> invariants;
    GrowthMonitor<P> growth;
    P steps = 0, sweeps = 0;
  };
  struct Passenger {
    Phase<T, Spin> phase;
    P continues = 0;
    P idle = 0;  ///< the symmetries have left it nothing to carry
    // Of the deviation of the spectrum's frame that has this passenger's number:
    P log_stretch = 0;  ///< the sum of ln R_kk
    Recipe<P> recipe{};
  };

  Track track;
  std::vector<Passenger> passengers;

  Orbits(const KernelSettings& settings, Method method, const System<P, Spin>& system)
      : passengers((settings.sali ? 1 : 0) + (settings.spectrum ? kExponents : 0)),
        system_(&system),
        first_of_spectrum_(settings.sali ? 1 : 0),
        pace_(method.info().pace) {}

  /// The system must have this lane's binary.
  void start(std::size_t lane, const Cartesian<long double>& start) {
    const Mask<P> only = lane_mask<P>(LaneSet().set(lane));
    clear_lane<P>(track, lane);
    track.phase.set(lane, start);
    track.invariants.start(*system_, values_of(track.phase.z), only);
    if constexpr (kIsDual<T>) {
      start_deviation(track.phase, lane, 0);
      track.growth.start(lane);
      for (Passenger& passenger : passengers) {
        clear_lane<P>(passenger, lane);
        passenger.phase.set(lane, start);
      }
      if (first_of_spectrum_ > 0) start_deviation(passengers[0].phase, lane, 1);
      if (has_spectrum()) renew_frame(lane, starting_frame(start), motion());
    }
    anchor(only);
  }

  /// See anchor_clock.
  void anchor(const Mask<P>& lanes) {
    if (pace_ == Pace::kUniform) return;
    anchor_clock(pace_, *system_, track.phase, lanes);
    for (Passenger& passenger : passengers) anchor_clock(pace_, *system_, passenger.phase, lanes);
  }

  PNSURVEY_OUTLINE void take(const Mask<P>& lanes, const Orbits& other) {
    blend<P>(track, lanes, other.track);
    for (std::size_t k = 0; k < passengers.size(); ++k) {
      blend<P>(passengers[k], lanes, other.passengers[k]);
    }
  }

  /// Moves the states alone. Lanes that fail or are not active stay as they were.
  PNSURVEY_OUTLINE StepOutcome<P> move(Integrators& integrators, const StepRequest<P>& request) {
    if constexpr (kIsDual<T>) {
      for (std::size_t k = 0; k < passengers.size(); ++k) {
        StepRequest<P> own = request;
        own.active = request.active && passengers[k].idle <= 0;
        if (!any(own.active)) continue;
        own.continues = own.active && request.continues && passengers[k].continues > 0;
        if (k >= first_of_spectrum_) {
          own.slack = kSpectrumSlack;
          own.deviation_error = 0;
        }
        integrator_of(integrators, k).step(*system_, passengers[k].phase, own);
        passengers[k].continues = select(request.active, P(1), passengers[k].continues);
      }
    }
    const StepOutcome<P> outcome = integrators[0].step(*system_, track.phase, request);
    rejoin();
    return outcome;
  }

  /// Gives the passengers the orbit's state, to the last bit.
  void rejoin() {
    if constexpr (kIsDual<T>) {
      for (Passenger& passenger : passengers) passenger.phase.take_values(track.phase);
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
      const P factor = track.growth.observe(deviation(*system_, track.phase, along),
                                            track.phase.clock.time.value, moved);
      if (any(factor < 1)) integrators[0].scale_deviation(track.phase, factor);
      if (!passengers.empty()) tend_passengers(integrators, along, moved);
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

  void read_deviations(std::size_t lane, RunResult& result) const {
    if constexpr (kIsDual<T>) {
      if (passengers.empty()) return;
      const State<P, Spin> along = motion();
      if (first_of_spectrum_ > 0) {
        result.sali = sali(in_lane(deviation(*system_, track.phase, along), lane),
                           in_lane(deviation(*system_, passengers[0].phase, along), lane));
      }
      if (!has_spectrum()) return;
      Frame frame = frame_of(lane, along);
      const auto stretches = orthonormalise(frame);
      for (std::size_t k = 0; k < kExponents; ++k) {
        const double before = get_lane(passengers[first_of_spectrum_ + k].log_stretch, lane);
        result.lyapunov_spectrum.push_back((before + stretches[k]) / result.t_final);
      }
    }
  }

 private:
  static Integrator<T, Spin>& integrator_of(Integrators& integrators, std::size_t passenger) {
    return integrators[std::min(passenger + 1, integrators.size() - 1)];
  }

  template <std::size_t N>
  static std::array<double, N> in_lane(const std::array<P, N>& z, std::size_t lane) {
    std::array<double, N> values{};
    for (std::size_t k = 0; k < z.size(); ++k)
      values[k] = static_cast<double>(get_lane(z[k], lane));
    return values;
  }

  [[nodiscard]] bool has_spectrum() const { return passengers.size() > first_of_spectrum_; }

  /// For comparing deviations at equal times, which equal steps in time do by themselves.
  [[nodiscard]] State<P, Spin> motion() const {
    return pace_ == Pace::kUniform ? State<P, Spin>{} : system_->motion(values_of(track.phase.z));
  }

  PNSURVEY_OUTLINE void tend_passengers(Integrators& integrators, const State<P, Spin>& along,
                                        const Mask<P>& moved) {
    if (first_of_spectrum_ > 0) {
      Phase<T, Spin>& second = passengers[0].phase;
      const P factor =
          GrowthMonitor<P>::rescaling(squared_length(deviation(*system_, second, along)), moved);
      if (any(factor < 1)) integrator_of(integrators, 0).scale_deviation(second, factor);
    }
    if (!has_spectrum()) return;
    const RelativeNorm<P, Spin> norm(*system_, values_of(track.phase.z));
    P longest = 0;
    for (std::size_t k = first_of_spectrum_; k < passengers.size(); ++k) {
      if (all(passengers[k].idle > 0)) break;
      longest = larger(longest, norm(derivatives_of(at_equal_time(passengers[k].phase, along))));
    }
    const Mask<P> skewed = moved && longest > kLongestInFrame * kLongestInFrame;
    if (!any(skewed)) return;
    for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) {
      if (get_lane(skewed, lane)) renew_frame(lane, frame_of(lane, along), along);
    }
    // Each new deviation has its own change of E. The orbit's E stays.
    for (std::size_t k = first_of_spectrum_; pace_ != Pace::kUniform && k < passengers.size();
         ++k) {
      anchor_clock(pace_, *system_, passengers[k].phase, skewed);
    }
    rejoin();
  }

  /// A method commutes with rotations only if its spin variables turn linearly. Equal steps in time
  /// have no `along`: they may be too coarse to carry the flow's direction into itself.
  [[nodiscard]] PNSURVEY_OUTLINE Symmetries symmetries(std::size_t lane,
                                                       const State<P, Spin>& along) const {
    State<T, Spin> flowing = track.phase.z;
    for (std::size_t k = 0; k < along.size(); ++k) flowing[k].derivative = along[k];
    return symmetries_at(state(lane), in_lane(deviation(*system_, flowing), lane),
                         std::is_same_v<Spin, Spinor>);
  }

  [[nodiscard]] PNSURVEY_OUTLINE Frame frame_of(std::size_t lane,
                                                const State<P, Spin>& along) const {
    const Passenger* own = &passengers[first_of_spectrum_];
    Frame integrated{};
    for (std::size_t k = 0; k < kExponents; ++k) {
      integrated[k] = in_lane(deviation(*system_, own[k].phase, along), lane);
    }
    const Symmetries known = symmetries(lane, along);
    Frame frame{};
    for (std::size_t k = 0; k < kExponents; ++k) {
      frame[k] = combine(in_lane(own[k].recipe, lane), known, integrated);
    }
    return frame;
  }

  /// Builds the deviations anew. What rounding had put outside the ten dimensions goes with that,
  /// or it would outgrow the deviations that shrink.
  PNSURVEY_OUTLINE void renew_frame(std::size_t lane, const Frame& frame,
                                    const State<P, Spin>& along) {
    const RenewedFrame renewed = renew(frame, state(lane), symmetries(lane, along));
    for (std::size_t k = 0; k < kExponents; ++k) {
      Passenger& passenger = passengers[first_of_spectrum_ + k];
      Cartesian<P> v;
      std::ranges::copy(renewed.integrated[k], v.begin());
      const State<P, Spin> change = system_->change(values_of(track.phase.z), v);
      for (std::size_t n = 0; n < change.size(); ++n) {
        set_lane(passenger.phase.z[n].derivative, lane, get_lane(change[n], lane));
      }
      for (std::size_t n = 0; n < passenger.recipe.size(); ++n) {
        set_lane(passenger.recipe[n], lane, renewed.recipes[k][n]);
      }
      set_lane(passenger.phase.clock.time.derivative, lane, 0);
      set_lane(passenger.continues, lane, 0);
      set_lane(passenger.idle, lane, renewed.integrated[k] == Cartesian<double>{});
      set_lane(passenger.log_stretch, lane,
               get_lane(passenger.log_stretch, lane) + renewed.stretches[k]);
    }
  }

  const System<P, Spin>* system_;
  std::size_t first_of_spectrum_;
  Pace pace_;
};

}  // namespace pnsurvey
