// Puts runs into lanes. Most repeat the binary and the spins of the run before, and the arithmetic
// in long double that those need would be much of a short run's time.
#pragma once

#include "kernel/lane_vector.hpp"

namespace pnsurvey {

template <class P, class Spin>
class LaneStarter {
 public:
  /// Gives a lane of the system the run's constants.
  void set(System<P, Spin>& system, std::size_t lane, const RunSpec& spec) {
    if (spec.binary != binary_) {
      binary_ = spec.binary;
      has_binary_.reset();
    }
    if (!repeats_spins(spec.start)) {
      std::ranges::copy(std::span(spec.start).subspan(kSpins), spins_.begin());
      start_.set(0, spec.start);
      has_spins_.reset();
    }
    if (!has_binary_[lane]) system.set_binary(lane, spec.binary);
    if (!has_spins_[lane]) system.set_spins(lane, spec.start);
    has_binary_.set(lane);
    has_spins_.set(lane);
    start_.set_orbit(0, spec.start);
  }

  /// The state of the run that was set last.
  [[nodiscard]] const Phase<Scalar<P>, Spin>& start() const { return start_; }

 private:
  /// Zeros of either sign differ, so that no run's bits depend on the one before.
  [[nodiscard]] bool repeats_spins(const Cartesian<long double>& start) const {
    return std::ranges::equal(std::span(start).subspan(kSpins), spins_, [](auto a, auto b) {
      return a == b && (a != 0 || std::signbit(a) == std::signbit(b));
    });
  }

  Binary binary_;
  std::array<long double, 6> spins_{kNotANumber<long double>};
  Phase<Scalar<P>, Spin> start_;
  LaneSet has_binary_, has_spins_;
};

}  // namespace pnsurvey
