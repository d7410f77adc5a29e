// A vector of orbits with their diagnostics: everything that a step changes.
#pragma once

#include <vector>

#include "kernel/run.hpp"
#include "pnsurvey/diagnostics/chaos.hpp"
#include "pnsurvey/diagnostics/invariants.hpp"
#include "pnsurvey/integrate/integrator.hpp"

namespace pnsurvey {

/// With a dual T each deviation has its own copy of the orbit, and the copies agree bit for bit.
template <class T, class Spin>
struct Orbits {
  using P = Plain<T>;
  using Integrators = std::vector<Integrator<T, Spin>>;

  struct Copy {
    Phase<T, Spin> phase;
    GrowthMonitor<P> growth;
  };

  std::vector<Copy> copies;
  InvariantMonitor<P> invariants;
  P time = 0;

  explicit Orbits(std::size_t copy_count) : copies(copy_count) {}

  /// Call start_invariants once the lanes are set.
  void set(std::size_t lane, const Cartesian<long double>& start) {
    set_lane(time, lane, 0);
    for (std::size_t which = 0; which < copies.size(); ++which) {
      copies[which].phase.set(lane, start);
      if constexpr (kIsDual<T>) {
        start_deviation(copies[which].phase, lane, which);
        copies[which].growth.start(lane);
      }
    }
  }

  void start_invariants(const System<P, Spin>& system, const Mask<P>& lanes) {
    invariants.start(system, values_of(copies[0].phase.z), lanes);
  }

  /// One step, which ends at `end_time`. Lanes that fail or are not active stay as they were.
  StepOutcome<P> step(const System<P, Spin>& system, Integrators& integrators,
                      const StepRequest<P>& request, const P& end_time) {
    const StepOutcome<P> outcome = integrators[0].step(system, copies[0].phase, request);
    time = select(outcome.converged, end_time, time);
    invariants.observe(system, values_of(copies[0].phase.z));
    if constexpr (kIsDual<T>) {
      for (std::size_t which = 0; which < copies.size(); ++which) {
        auto& [phase, growth] = copies[which];
        if (which > 0) integrators[which].step(system, phase, request);
        const P factor = growth.observe(deviation(system, phase.z), time, outcome.converged);
        if (any(factor < 1)) integrators[which].scale_deviation(phase, factor);
      }
    }
    return outcome;
  }

  /// What takes vector work to report, done once for all lanes.
  struct Readout {
    Cartesian<P> state;
    P sali = kNotANumber<P>;
  };

  [[nodiscard]] PNSURVEY_OUTLINE Readout readout(const System<P, Spin>& system) const {
    Readout result{system.cartesian(values_of(copies[0].phase.z))};
    if constexpr (kIsDual<T>) {
      if (copies.size() == 2) {
        result.sali =
            sali(deviation(system, copies[0].phase.z), deviation(system, copies[1].phase.z));
      }
    }
    return result;
  }

  /// Appends this moment to a lane's histories, or NaN if the lane did not reach it.
  void record_sample(std::size_t lane, const Readout& now, bool reached, bool with_state,
                     RunResult& result) const {
    const auto append = [reached](std::vector<double>& history, Scalar<T> value) {
      history.push_back(reached ? static_cast<double>(value) : kNotComputed);
    };
    append(result.energy_error_history, get_lane(invariants.energy_error, lane));
    if constexpr (kIsDual<T>) {
      append(result.fli_history, copies[0].growth.fli(lane));
      append(result.megno_history, copies[0].growth.megno(lane));
    }
    if (with_state) {
      for (const P& x : now.state) append(result.state_history, get_lane(x, lane));
    }
  }

  void record_end(std::size_t lane, const Readout& now, RunResult& result) const {
    const auto read = [lane](const P& x) { return static_cast<double>(get_lane(x, lane)); };
    result.t_final = read(time);
    result.energy = read(invariants.start_energy);
    result.r_min = read(invariants.r_min);
    result.r_max = read(invariants.r_max);
    result.final_state.resize(now.state.size());
    std::ranges::transform(now.state, result.final_state.begin(), read);
    if (result.t_final == 0) return;  // no step, so no error and no growth was measured
    result.energy_error_max = read(invariants.energy_error_max);
    result.angular_momentum_error_max = sqrt(read(invariants.momentum_error_squared_max));
    if constexpr (kIsDual<T>) {
      result.fli = copies[0].growth.fli(lane);
      result.megno = copies[0].growth.megno(lane);
      result.lyapunov = copies[0].growth.lyapunov(lane);
      result.sali = read(now.sali);
    }
  }
};

}  // namespace pnsurvey
