// What the kernel is asked to do and what it answers, in plain numbers.
#pragma once

#include <atomic>
#include <cstdint>
#include <limits>
#include <optional>
#include <string_view>
#include <vector>

#include "pnsurvey/integrate/method.hpp"
#include "pnsurvey/model/binary.hpp"

namespace pnsurvey {

inline constexpr double kNotComputed = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kUnbounded = std::numeric_limits<double>::infinity();
inline constexpr int kMostHalvings = 12;
inline constexpr double kMostSteps = 1e13;

enum class Status : std::int8_t {
  kPending,
  kOk,
  kPlunged,
  kEscaped,
  kNotConverged,
  kInvalidStart,
  kToleranceMissed
};
inline constexpr std::array<std::string_view, 7> kStatusNames{
    "pending", "ok", "plunged", "escaped", "not_converged", "invalid_start", "tolerance_missed"};

/// What all runs of a survey share.
struct KernelSettings {
  TermSet terms = kPaperTerms;
  bool canonical_spins = false;
  bool chaos = false;
  bool sali = false;
  std::optional<double> energy_tolerance;
  std::vector<double> sample_times;  ///< ascending, in each run's time_unit
  bool sample_states = false;
};

/// One run. A number that is not finite in the start, step or end time makes it invalid_start.
struct RunSpec {
  Binary binary;
  Cartesian<long double> start{};
  double step = 0;
  double flow_lambda = 0.5;
  double end_time = 0;
  double time_unit = 1;
  double plunge_radius = 0;
  double escape_radius = kUnbounded;
  double energy_error_limit = kUnbounded;  ///< absolute; the run ends when it is exceeded
};

struct RunResult {
  Status status = Status::kPending;
  double t_final = kNotComputed;
  double step_used = kNotComputed;
  double energy = kNotComputed;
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
  std::vector<double> final_state;
  // Each list stops where the run did, and what is missing from it was not computed.
  std::vector<double> energy_error_history;
  std::vector<double> fli_history;
  std::vector<double> megno_history;
  std::vector<double> state_history;
  std::vector<double> global_error_history;
  std::vector<double> reference_error_history;
};

/// Where a vector of lanes gets its runs and leaves their results.
class RunSource {
 public:
  RunSource() = default;
  RunSource(const RunSource&) = delete;
  RunSource& operator=(const RunSource&) = delete;
  virtual ~RunSource() = default;

  /// A run for an empty lane, if there is one now. Must not wait.
  virtual std::optional<RunSpec> take(std::size_t lane) = 0;
  virtual void finish(std::size_t lane, RunResult& result) = 0;
  /// Asked at every step. Once true, unfinished runs are dropped.
  [[nodiscard]] virtual bool cancelled() const = 0;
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

/// The integrators, compiled for one number type.
struct Kernel {
  std::size_t lanes;
  /// Integrates until every lane is empty and the source has nothing to give.
  LaneUsage (*run)(const KernelSettings& settings, Method method, RunSource& source);
};

}  // namespace pnsurvey
