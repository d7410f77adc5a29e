// The runs in one vector of lanes: their samples, their ends, and what follows a step that fails.
#pragma once

#include "kernel/cpu_meter.hpp"
#include "kernel/lane_vector.hpp"
#include "kernel/step_control.hpp"

namespace pnsurvey {

class Batch {
 public:
  /// `slots` lists the free ones. A run's is added when it is finished.
  Batch(const Kernel& kernel, const KernelSettings& settings, Method method, RunSource& source,
        std::vector<std::size_t>& slots);

  [[nodiscard]] Method method() const { return method_; }
  [[nodiscard]] bool is_full() const { return busy_.count() == width_; }
  [[nodiscard]] bool is_empty() const { return busy_.none(); }

  /// Needs a free lane.
  void add(std::size_t slot, RunSpec spec);
  /// Steps for a while, and attends to the lanes that halt.
  LaneUsage work(CpuMeter& meter);
  void offer_checkpoints();

 private:
  struct Run {
    std::size_t slot = 0;
    RunSpec spec;
    StepControl control;
    Status fate = Status::kPending;  ///< known before its last samples are taken
    double cpu_seconds = 0;
    double next_progress_note = 0;  ///< in seconds of the whole vector
    RunResult result;               ///< its histories so far
  };

  /// Where a step really ends.
  struct Cut {
    std::optional<Goal> goal;  ///< if that is not at its own end
    Status fate = Status::kPending;
    double r_min = kUnbounded, r_max = 0;
  };

  void start(std::size_t lane);
  void judge(LaneSet halted);
  [[nodiscard]] Cut find_cut(std::size_t lane) const;
  void settle(std::size_t lane, bool converged, Status fate);

  /// Takes the samples that are due, then lets each lane go on or hands it in.
  void release();
  [[nodiscard]] double next_sample_time(const Run& run) const;
  void record_sample(std::size_t lane, bool reached);
  void hand_in(std::size_t lane);
  void transfer(std::size_t lane, Archive& archive);

  const KernelSettings& settings_;
  Method method_;
  RunSource& source_;
  std::vector<std::size_t>& free_slots_;
  std::size_t width_;
  std::unique_ptr<LaneVector> vector_;
  PerLane<Run> runs_;
  LaneSet busy_;
  LaneSet judged_;  // halted, with nothing left to do but `release`
};

}  // namespace pnsurvey
