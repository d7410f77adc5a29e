// The passes of one job over one file. Every call is collective.
#pragma once

#include "job/observer.hpp"
#include "job/options.hpp"
#include "job/workers.hpp"
#include "parallel/threads.hpp"
#include "parallel/world.hpp"

namespace pnsurvey {

/// A pass throws an Error with kCanContinue if it was stopped with work left.
class Job {
 public:
  Job(const World& world, const RunOptions& options, SharedFile& file, const Workers& workers,
      ThreadPlan plan, const CheckpointPlan& checkpoints, JobObserver& observer)
      : world_(world),
        options_(options),
        file_(file),
        workers_(workers),
        plan_(std::move(plan)),
        checkpoints_(checkpoints),
        observer_(observer) {}

  void solve_references(const Sheet& sheet, const std::vector<Range>& pending, std::uint64_t total);
  void integrate(const Sheet& sheet, const std::vector<Range>& pending, std::uint64_t total);
  /// After the runs. `pending` is needed on rank 0 only, as in the other passes.
  void fill_copies(const Sheet& sheet, const std::vector<Repetition>& pending);
  [[nodiscard]] JobStatistics statistics() const;

 private:
  void run(const Sheet& sheet, const std::vector<Range>& pending, std::uint64_t total, bool of_runs,
           const std::function<void(const PassResources&)>& work);
  /// Throws on every rank if one has an error, or cannot close.
  void close_file(const std::exception_ptr& error);
  [[noreturn]] void throw_stopped(int cause, std::string_view state) const;

  const World& world_;
  const RunOptions& options_;
  SharedFile& file_;
  const Workers& workers_;
  ThreadPlan plan_;
  const CheckpointPlan& checkpoints_;
  JobObserver& observer_;
  LaneUsage usage_;
  std::uint64_t messages_ = 0;
  double seconds_ = 0;
};

}  // namespace pnsurvey
