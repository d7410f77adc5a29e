// What the kernel is asked to do and what it answers, in plain numbers.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "kernel/programs.hpp"
#include "pnsurvey/integrate/method.hpp"
#include "pnsurvey/model/model.hpp"

namespace pnsurvey {

inline constexpr double kNotComputed = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kUnbounded = std::numeric_limits<double>::infinity();
inline constexpr int kMostHalvings = 12;
inline constexpr double kMostSteps = 1e13;
inline constexpr std::size_t kExponents = 10;

/// With `energy_tolerance`, no run is accepted with a larger perturbation_error than this.
inline constexpr double kResolved = 1e-4;
/// Above this a run is reported as unresolved.
inline constexpr double kUnresolved = 1e-2;

/// Those among which a run chooses. Files hold the indices, so new ones go at the end.
inline constexpr std::array<Method, 4> kAutomaticMethods{
    {{Family::kTfcrk, 24}, {Family::kTirk, 16}, {Family::kTirk, 20}, {Family::kIrk, 16}}};

enum class Status : std::int8_t {
  kPending,
  kOk,
  kPlunged,
  kEscaped,
  kNotConverged,
  kInvalidStart,
  kToleranceMissed,
  kMegnoReached
};
inline constexpr std::array<std::string_view, 8> kStatusNames{
    "pending",          "ok",           "plunged", "escaped", "not_converged", "invalid_start",
    "tolerance_missed", "megno_reached"};

/// Twelve numbers of any type as a state.
template <class Number, class Numbers>
Cartesian<Number> as_cartesian(const Numbers& numbers) {
  Cartesian<Number> z{};
  std::ranges::copy(numbers, z.begin());
  return z;
}

/// What all runs of a survey share.
struct KernelSettings {
  Model model = kPaperTerms;
  bool canonical_spins = false;
  bool chaos = false;
  bool sali = false;
  bool spectrum = false;
  bool frequencies = false;
  bool averages = false;
  double stop_at_megno = kUnbounded;
  std::optional<double> energy_tolerance;
  std::vector<double> sample_times;   ///< ascending, in each run's time_unit
  std::size_t periapsis_samples = 0;  ///< in place of those
  bool sample_states = false;
  std::size_t samples_expected = SIZE_MAX;  ///< of a run that will be cancelled early

  [[nodiscard]] bool needs_deviations() const { return chaos || sali || spectrum; }
  [[nodiscard]] bool needs_passages() const { return frequencies || periapsis_samples > 0; }
};

/// A run in flight. It is valid only for the same version, arithmetic, settings and run.
using Checkpoint = std::vector<std::byte>;

/// One run. A number that is not finite in the start, step or end time makes it invalid_start.
struct RunSpec {
  Binary binary;
  Cartesian<long double> start{};
  std::optional<double> step;  ///< without one the run chooses its own, for energy_tolerance
  double flow_lambda = 0.5;
  double end_time = 0;
  double time_unit = 1;
  double plunge_radius = 0;
  double escape_radius = kUnbounded;
  double energy_error_limit = kUnbounded;  ///< absolute; the run ends when it is exceeded
  Checkpoint checkpoint;                   ///< where to go on from, if not empty
};

/// Of the run's sample with that number; unbounded if it has no such sample.
inline double sample_time(const KernelSettings& settings, const RunSpec& spec, std::size_t number) {
  const std::vector<double>& times = settings.sample_times;
  return number < times.size() ? times[number] * spec.time_unit : kUnbounded;
}

struct RunResult {
  Status status = Status::kPending;
  double t_final = kNotComputed;
  double step_used = kNotComputed;
  double step_changes = kNotComputed;
  double method_used = kNotComputed;  ///< an index into kAutomaticMethods
  double perturbation_error = kNotComputed;
  double energy_round_off = kNotComputed;
  double energy = kNotComputed;
  double energy_scale = kNotComputed;
  double energy_error_max = kNotComputed;
  double angular_momentum_error_max = kNotComputed;
  double r_min = kNotComputed;
  double r_max = kNotComputed;
  double fli = kNotComputed;
  double megno = kNotComputed;
  double lyapunov = kNotComputed;
  double sali = kNotComputed;
  double global_error = kNotComputed;
  double reference_error = kNotComputed;
  double iterations = kNotComputed;
  double cpu_seconds = kNotComputed;
  double radiated_energy = kNotComputed;
  double orbital_phase = kNotComputed;
  double periapsis_passages = kNotComputed;
  double radial_period = kNotComputed;
  double periastron_advance = kNotComputed;
  std::vector<double> averages;  ///< of kObservers
  std::vector<double> radiated_angular_momentum;
  std::vector<double> lyapunov_spectrum;
  std::vector<double> initial_state;
  std::vector<double> final_state;
  // Each list stops where the run did, and what is missing from it was not computed.
  std::vector<double> energy_error_history;
  std::vector<double> fli_history;
  std::vector<double> megno_history;
  std::vector<double> state_history;
  std::vector<double> velocity_history;
  std::vector<double> sample_time;
  std::vector<double> global_error_history;
  std::vector<double> reference_error_history;

  /// As new, but with room left for the two states that every run has.
  void reset() {
    std::vector<double> initial = std::move(initial_state);
    std::vector<double> final = std::move(final_state);
    *this = {};
    (initial_state = std::move(initial)).clear();
    (final_state = std::move(final)).clear();
  }
};

/// Where a vector of lanes gets its runs and leaves their results.
class RunSource {
 public:
  RunSource() = default;
  RunSource(const RunSource&) = delete;
  RunSource& operator=(const RunSource&) = delete;
  virtual ~RunSource() = default;

  /// Another run, if there is one now. Must not wait. The run is known by `slot` until it is
  /// finished; slots are small numbers, and are used again.
  virtual std::optional<RunSpec> take(std::size_t slot) = 0;
  virtual void finish(std::size_t slot, RunResult& result) = 0;
  /// Asked at every step. Once true, unfinished runs are dropped.
  [[nodiscard]] virtual bool cancelled() const = 0;

  /// Asked for each run in flight every few thousand steps, and once more after it is cancelled.
  /// It would take about that many seconds to bring the run this far again.
  [[nodiscard]] virtual bool wants_checkpoint(std::size_t /*slot*/, double /*seconds*/) {
    return false;
  }
  /// Follows each yes to that.
  virtual void keep(std::size_t /*slot*/, Checkpoint /*checkpoint*/) {}

  /// Told at most about every millisecond, so never of a shorter run. The share is of the run's
  /// work, as far as that can be foreseen, and goes back if the run starts again.
  virtual void note_progress(std::size_t /*slot*/, double /*share_done*/) {}
};

/// Lane-steps taken by runs, and those that the vectors had room for.
struct LaneUsage {
  std::uint64_t busy = 0;
  std::uint64_t offered = 0;

  void operator+=(const LaneUsage& other) {
    busy += other.busy;
    offered += other.offered;
  }
};

class LaneVector;
class PieceSolver;

/// The integrators, compiled for one number type.
struct Kernel {
  std::size_t lanes;
  std::unique_ptr<LaneVector> (*make_vector)(const KernelSettings& settings, Method method);
  std::unique_ptr<PieceSolver> (*make_solver)(const Model& model);
  bool is_extended = false;  ///< it has more digits than a trace

  [[nodiscard]] std::size_t runs_at_once(std::optional<Method> method) const {
    return method && method->info().stages_fill_lanes ? 1 : lanes;
  }

  /// Integrates until every lane is empty and the source has nothing to give. Without a method each
  /// run chooses one.
  LaneUsage run(const KernelSettings& settings, std::optional<Method> method,
                RunSource& source) const;

  /// What a lane holds after one step of a fixed run. It changes with the layout of a lane's
  /// records and with their arithmetic, and so tells whose checkpoints this kernel can go on from.
  [[nodiscard]] Checkpoint signature() const;
};

}  // namespace pnsurvey
