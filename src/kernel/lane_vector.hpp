// A vector of orbits, seen from outside in plain numbers. It steps until a lane needs attention and
// can go back to any moment of that lane's last step. What to do then is for `Batch` to say.
#pragma once

#include <bitset>

#include "kernel/archive.hpp"
#include "kernel/piece.hpp"
#include "pnsurvey/diagnostics/chaos.hpp"

namespace pnsurvey {

inline constexpr std::size_t kMostLanes = 8;
using LaneSet = std::bitset<kMostLanes>;
template <class T>
using PerLane = std::array<T, kMostLanes>;

/// Times closer than this, relatively, are the same: 0.3 is three steps of 0.1, though not in
/// binary.
inline constexpr double kSameTime = 4 * std::numeric_limits<double>::epsilon();

inline bool has_reached(double time, double goal) { return time >= goal * (1 - kSameTime); }

/// Calls action(lane) for each lane of the set.
template <class Action>
void for_each_lane(LaneSet lanes, const Action& action) {
  for (std::size_t lane = 0; lanes.any(); lanes.reset(lane++)) {
    if (lanes[lane]) action(lane);
  }
}

/// What a lane does about a periapsis. Even when counting it halts at any that is not plain.
enum class AtPassage { kGoOn, kCount, kHalt };

/// A lane halts after the step that passes any of these, or fails.
struct Watch {
  double time;
  double energy_error;
  double plunge_radius, escape_radius;
  double megno;
  AtPassage at_passage;
};

/// How a lane steps.
struct Stride {
  double step;
  double state_error = 0;      ///< relative; that the iterations of all steps together may leave
  double deviation_error = 0;  ///< that each of the first steps may leave
  double core = 0;             ///< see core_factor
};

/// What is known of a halted lane's last step.
struct LastStep {
  bool converged;
  bool turned;      ///< it holds a turning point
  bool needs_scan;  ///< it may hold a crossing, or a turning point that its nodes do not show well
  bool shows_chaos;
  bool may_hold_passage;
  bool holds_one_passage;  ///< and plainly no more
  double duration;         ///< as foreseen at its start
};

enum class Moment {
  kBefore,       ///< the start of the last step
  kNow,          ///< its end
  kProbe,        ///< where `probe` went
  kLastPassage,  ///< the start of the step of the last unseen passage; only for `departure`
};

struct Reading {
  double time, steps, sweeps;
  double energy;  ///< at the start of the run
  double energy_error, energy_error_max, momentum_error_max;
  double r, radial_rate, r_min, r_max;
  double largest_term;  ///< of H so far
  double angle, radiated_energy;
  std::array<double, 3> radiated_momentum;
  double fli = kNotComputed, megno = kNotComputed, lyapunov = kNotComputed;
};

/// All that a trace needs of the moment that it starts from.
struct Departure {
  Instant at;
  double time, time_carry;
  double start_energy;
  GrowthMonitor<double> growth;

  [[nodiscard]] double until(double goal) const { return goal - time - time_carry; }
};

/// The passages that a lane has counted without halting, and the step of the last.
struct UnseenPassages {
  double count, last_start, last_duration;
  bool ends_rising;
};

/// A periapsis that the run's own method has reached.
struct ReachedPassage {
  double time;
  double slope;  ///< of r dr/dt
  Instant at;    ///< with only the state, the velocity and the angle
};
using ReachedPassages = PerLane<std::optional<ReachedPassage>>;

/// A moment in the last step. With a radius, it is where r has that value, near that time.
struct Goal {
  double time = 0;
  double radius = 0;
};

/// What one call of `advance` did.
struct StepsTaken {
  LaneSet halted;
  LaneUsage usage;
  PerLane<double> share;  ///< of its time, that each lane would need if its neighbours were like it
};

class LaneVector {
 public:
  LaneVector() = default;
  LaneVector(const LaneVector&) = delete;
  LaneVector& operator=(const LaneVector&) = delete;
  virtual ~LaneVector() = default;

  /// Leaves the lane halted at its start. Only `observe_starts` may follow, for many lanes at once.
  virtual void start(std::size_t lane, const RunSpec& spec, Stride stride) = 0;
  virtual void observe_starts(LaneSet lanes) = 0;
  virtual void resume(std::size_t lane, const Watch& watch) = 0;
  /// Empties the lane.
  virtual void park(std::size_t lane) = 0;
  virtual StepsTaken advance(std::uint64_t most_steps, const RunSource& source) = 0;

  [[nodiscard]] virtual LastStep last_step(std::size_t lane) const = 0;
  [[nodiscard]] virtual Reading read(Moment moment, std::size_t lane) const = 0;
  [[nodiscard]] virtual Cartesian<double> state(Moment moment, std::size_t lane) const = 0;
  [[nodiscard]] virtual Departure departure(Moment moment, std::size_t lane) const = 0;
  [[nodiscard]] virtual UnseenPassages unseen_passages(std::size_t lane) const = 0;
  /// Goes to the one periapsis of the steps that began at kBefore or kLastPassage, in far less time
  /// than traces take. Nothing for a lane whose nodes place it too roughly.
  virtual ReachedPassages reach_passages(Moment start, LaneSet lanes) = 0;
  /// Adds SALI and the spectrum, as they are now.
  virtual void read_deviations(std::size_t lane, RunResult& result) const = 0;

  /// Takes a copy of each lane to its goal, and returns those that got there.
  virtual LaneSet probe(const PerLane<Goal>& goals, LaneSet lanes) = 0;
  /// Makes that moment the present.
  virtual void go_to(Moment moment, std::size_t lane) = 0;
  virtual void change_step(std::size_t lane, Stride stride) = 0;
  /// Adds to the range of r.
  virtual void widen(std::size_t lane, double r_min, double r_max) = 0;

  /// All that has changed in a lane since `start`. Reading leaves the lane halted.
  virtual void transfer(std::size_t lane, Archive& archive) = 0;
};

}  // namespace pnsurvey
