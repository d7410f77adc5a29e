// The deviations of the spectrum of a run that has a vector to itself. They take their steps side
// by side in its idle lanes, with the bits that each would have in the run's own lane.
#pragma once

#include <span>

#include "kernel/deviations.hpp"
#include "pnsurvey/integrate/integrator.hpp"

namespace pnsurvey {

template <class T, class Spin>
class LoneSpectrum {
  using P = Plain<T>;
  static constexpr std::size_t kWidth = kLaneCount<P>;

 public:
  PNSURVEY_COLD LoneSpectrum(const System<P, Spin>& system, const Integrator<T, Spin>& integrator)
      : system_(system), integrators_((kExponents + kWidth - 1) / kWidth, integrator) {}

  void note_start(std::size_t lane, const RunSpec& spec) {
    runs_[lane] = {spec.binary, spec.start};
    if (lane_ == lane) lane_ = kWidth;
  }

  /// Takes what the deviations' own integrators remember in that lane, until `give_back`.
  PNSURVEY_COLD void take(std::size_t lane, std::span<Integrator<T, Spin>> own) {
    if (std::exchange(lane_, lane) != lane) {
      for (std::size_t k = 0; k < kWidth; ++k)
        system_.set(k, runs_[lane].binary, runs_[lane].start);
    }
    for (std::size_t k = 0; k < own.size(); ++k) {
      copy_memory(own[k], lane_, integrators_[k / kWidth], k % kWidth);
    }
  }
  PNSURVEY_COLD void give_back(std::span<Integrator<T, Spin>> own) {
    for (std::size_t k = 0; k < own.size(); ++k) {
      copy_memory(integrators_[k / kWidth], k % kWidth, own[k], lane_);
    }
  }

  /// The run's step, as it is asked for in the run's lane.
  PNSURVEY_OUTLINE void step(std::span<ExtraDeviation<T, Spin>> members, StepRequest<P> request) {
    for (P* number : {&request.h, &request.lambda, &request.state_error}) {
      *number = from_lane(*number, lane_);
    }
    const auto continues = Mask<P>(get_lane(request.continues, lane_));
    for (std::size_t first = 0; first < members.size(); first += kWidth) {
      if (get_lane(members[first].idle, lane_) > 0) break;
      const std::size_t count = std::min(kWidth, members.size() - first);
      P idle = 1;
      P went_on = 0;
      for (std::size_t k = 0; k < kWidth; ++k) {
        const ExtraDeviation<T, Spin>& member = members[first + std::min(k, count - 1)];
        copy_lane<P>(phase_, k, member.phase, lane_);
        if (k < count) copy_lane<P>(idle, k, member.idle, lane_);
        copy_lane<P>(went_on, k, member.continues, lane_);
      }
      request.active = idle <= 0;
      request.continues = continues && went_on > 0;
      integrators_[first / kWidth].step(system_, phase_, request);
      for (std::size_t k = 0; k < count && get_lane(request.active, k); ++k) {
        copy_lane<P>(members[first + k].phase, lane_, phase_, k);
        set_lane(members[first + k].continues, lane_, 1);
      }
    }
  }

 private:
  struct Run {
    Binary binary;
    Cartesian<long double> start;
  };

  PNSURVEY_OUTLINE void copy_memory(Integrator<T, Spin>& from, std::size_t from_lane,
                                    Integrator<T, Spin>& to, std::size_t to_lane) {
    copy_lane<P>(to.memory(), to_lane, from.memory(), from_lane);
    if (auto* history = to.history()) history->take_lane(to_lane, *from.history(), from_lane);
  }

  System<P, Spin> system_;  // with one run in every lane
  std::vector<Integrator<T, Spin>> integrators_;
  Phase<T, Spin> phase_;
  std::array<Run, kWidth> runs_{};
  std::size_t lane_ = kWidth;  // of that run
};

}  // namespace pnsurvey
