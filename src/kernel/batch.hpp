// The runs in one vector of lanes: their samples, their ends, and what follows a step that fails.
#pragma once

#include "kernel/cpu_meter.hpp"
#include "kernel/lane_vector.hpp"
#include "kernel/observers.hpp"
#include "kernel/passages.hpp"
#include "kernel/step_control.hpp"

namespace pnsurvey {

class Batch {
 public:
  /// `slots` lists the free ones. A run's is added when it is finished.
  Batch(const Kernel& kernel, const KernelSettings& settings, Method method, RunSource& source,
        std::vector<std::size_t>& slots, SharedTime& time);

  [[nodiscard]] Method method() const { return method_; }
  [[nodiscard]] bool is_full() const { return busy_.count() == width_; }
  [[nodiscard]] bool is_empty() const { return busy_.none(); }

  /// Needs a free lane.
  void add(std::size_t slot, RunSpec&& spec, const RunPlan& plan);
  /// Steps for a while, and attends to the lanes that halt.
  LaneUsage work();
  void offer_checkpoints();

 private:
  struct Run {
    std::size_t slot = 0;
    RunSpec spec;
    std::optional<StepControl> control;
    PassageTally passages;
    TimeIntegrals integrals{};
    bool has_solver = false;         ///< the lane's is set for this run
    Status fate = Status::kPending;  ///< known before its last samples are taken
    double cpu_seconds = 0;
    double next_progress_note = 0;  ///< in seconds of the whole vector
    RunResult result;               ///< its histories so far

    [[nodiscard]] std::size_t samples_taken() const;
  };

  /// While it lives, the time is one run's alone. Like its steps, that counts as one lane's.
  class OwnTime {
   public:
    OwnTime(Batch& batch, Run& run) : batch_(batch), run_(run) {
      batch.time_.seconds += batch.time_.meter.lap();
    }
    OwnTime(const OwnTime&) = delete;
    OwnTime& operator=(const OwnTime&) = delete;
    ~OwnTime() {
      run_.cpu_seconds += batch_.time_.meter.lap() / static_cast<double>(batch_.width_);
    }

   private:
    Batch& batch_;
    Run& run_;
  };

  /// Where a step really ends.
  struct Cut {
    std::optional<Goal> goal;  ///< if that is not at its own end
    Status fate = Status::kPending;
    double r_min = kUnbounded, r_max = 0;
  };

  void start(std::size_t lane);
  void judge_starts();
  void judge(LaneSet halted);
  [[nodiscard]] Cut find_cut(std::size_t lane);
  [[nodiscard]] ArcScan scan(std::size_t lane, double duration, bool expects_ending);
  /// False if the step is taken back.
  bool settle(std::size_t lane, bool converged, Status fate);
  /// Takes the samples that are due, then lets each lane go on or hands it in.
  void release();
  void transfer(std::size_t lane, Archive& archive);
  const PieceSolver& solver(std::size_t lane);

  // In batch_output.cpp.
  /// False if it was cancelled.
  bool take_samples();
  [[nodiscard]] double next_sample_time(const Run& run) const;
  [[nodiscard]] bool wants_passage_sample(const Run& run) const;
  [[nodiscard]] bool has_dense_samples(std::size_t lane, const Reading& now) const;
  /// Those of the last step up to that time. False if the orbit cannot be followed so far.
  bool trace_samples(std::size_t lane, double until);
  void observe_step(std::size_t lane);
  /// Tries the quick way to each lane's passage, for `add_passages` to take.
  [[nodiscard]] ReachedPassages reach_passages(Moment start, LaneSet lanes);
  /// Completes the tallies of the runs that have ended.
  void add_last_passages();
  /// Those of the step that began at `start`: the one that was reached, or else what a trace finds.
  void add_passages(std::size_t lane, Moment start, const StepWithPassage& step,
                    const std::optional<ReachedPassage>& reached);
  /// Those in `instants_`, without their chaos indicators.
  void add_samples(RunResult& result, std::span<const double> energy_errors) const;
  void add_traced_samples(RunResult& result, const Departure& from,
                          std::span<const double> times) const;
  void hand_in(std::size_t lane);

  const Kernel& kernel_;
  const KernelSettings& settings_;
  Method method_;
  RunSource& source_;
  std::vector<std::size_t>& free_slots_;
  SharedTime& time_;
  std::size_t width_;
  std::unique_ptr<LaneVector> vector_;
  PerLane<Run> runs_;
  PerLane<std::unique_ptr<PieceSolver>> solvers_;
  Instants instants_{};  // the samples that are being added
  LaneSet busy_;
  LaneSet started_;  // and not yet looked at
  LaneSet judged_;   // halted, with nothing left to do but `release`
};

}  // namespace pnsurvey
