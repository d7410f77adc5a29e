// What can be averaged over a run's time. An observer is a name and a function of the state.
#pragma once

#include "kernel/trace.hpp"

namespace pnsurvey {

struct Observer {
  std::string_view name, long_name;  ///< of its dataset
  double (*value)(const Instant& at);
};

inline constexpr std::array kObservers{
    Observer{"r_mean", "mean separation", [](const Instant& at) { return at.radius(); }},
    Observer{"v2_mean", "mean square of the velocity",
             [](const Instant& at) { return dot(at.velocity, at.velocity); }},
};

/// Of each observer over the time.
using TimeIntegrals = std::array<double, kObservers.size()>;

/// Adds the piece that a trace has just solved.
inline void add_piece(TimeIntegrals& integrals, const Trace& trace) {
  const double half = (trace.time_at(1) - trace.time_at(-1)) / 2;
  for (std::size_t node = 0; node < Piece::kNodes; ++node) {
    const Instant at = trace.piece().at_node(node);
    for (std::size_t k = 0; k < kObservers.size(); ++k) {
      integrals[k] += half * Piece::rule().to_end[node] * kObservers[k].value(at);
    }
  }
}

}  // namespace pnsurvey
