// The Kernel of one number type.
#pragma once

#include <memory>

#include "kernel/lane_runner.hpp"
#include "kernel/picard.hpp"

namespace pnsurvey {

template <class T>
std::unique_ptr<LaneVector> make_runner(const KernelSettings& settings, Method method) {
  if (settings.canonical_spins) return std::make_unique<LaneRunner<T, Canonical>>(settings, method);
  return std::make_unique<LaneRunner<T, Spinor>>(settings, method);
}

template <class P>
constexpr Kernel make_kernel() {
  return {kLaneCount<P>,
          [](const KernelSettings& settings, Method method) {
            return settings.needs_deviations() ? make_runner<Dual<P>>(settings, method)
                                               : make_runner<P>(settings, method);
          },
          make_piece_solver<P>};
}

}  // namespace pnsurvey
