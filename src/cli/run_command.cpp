#include <fmt/format.h>
#include <fmt/ranges.h>

#include <utility>

#include "cli/commands.hpp"
#include "cli/progress.hpp"
#include "job/estimate.hpp"
#include "job/run_survey.hpp"
#include "parallel/launcher.hpp"
#include "store/results_file.hpp"
#include "support/stop.hpp"

namespace pnsurvey {
namespace {

std::string describe_outcome(const std::filesystem::path& path) {
  const StatusCounts counts = ResultsFile(path).count_statuses("status").value_or(StatusCounts{});
  std::vector<std::string> parts;
  for (std::size_t status = 0; status < counts.size(); ++status) {
    if (counts[status] > 0)
      parts.push_back(fmt::format("{} {}", counts[status], kStatusNames[status]));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

std::string describe_plan(const JobPlan& plan) {
  return fmt::format(
      "{}{} on {} x {} x {} ({})",
      plan.to_do < plan.runs ? fmt::format("continuing with {} of ", plan.to_do) : "",
      counted(plan.runs, "run"), counted(static_cast<std::uint64_t>(plan.ranks), "rank"),
      counted(static_cast<std::uint64_t>(plan.threads), "thread"), counted(plan.lanes, "lane"),
      plan.instruction_set);
}

class Printer final : public JobObserver {
 public:
  explicit Printer(const RunOptions& options) : options_(options) {}

  void already_complete(const std::filesystem::path& results) override {
    if (options_.quiet) return;
    say(fmt::format("{} is already complete: {}", results.string(), describe_outcome(results)));
  }

  void starting(const JobPlan& plan) override {
    if (!options_.quiet) say(describe_plan(plan));
    warn_if_excessive(plan.longest_run);
  }

  void pass_starting(std::string_view noun, std::uint64_t total,
                     std::uint64_t done_before) override {
    next_look_ = 2;
    if (!options_.quiet) progress_.emplace(std::string(noun), total, done_before);
  }

  void pass_advanced(const PassProgress& progress, double seconds_into_pass) override {
    if (progress_) progress_->update(progress, seconds_into_pass);
    // For a run that was not foreseen. Its first second says too little.
    if (seconds_into_pass < next_look_) return;
    next_look_ = seconds_into_pass + 1;
    warn_if_excessive({progress.in_flight().most_seconds_left});
  }

  void pass_ended() override { progress_.reset(); }

  void complete(const std::filesystem::path& results, const JobStatistics& statistics) override {
    if (options_.statistics) {
      say(fmt::format("statistics: lanes_busy={:.4f} messages={} writes={} pass_seconds={:.4f}",
                      statistics.lanes_busy, statistics.messages, statistics.writes,
                      statistics.pass_seconds));
    }
    if (options_.quiet) return;
    say(fmt::format("{} is complete after {}: {}", results.string(),
                    format_duration(elapsed_seconds()), describe_outcome(results)));
  }

 private:
  void warn_if_excessive(const RunCost& run) {
    const std::optional<std::string> warning = excessive_run_warning(run);
    if (!warning || std::exchange(has_warned_, true)) return;
    if (progress_) progress_->clear();
    warn(*warning);
  }

  const RunOptions& options_;
  bool has_warned_ = false;
  double next_look_ = 0;
  std::optional<Progress> progress_;
};

}  // namespace

ExitCode run_command(const RunOptions& options) {
  catch_stop_signals();
  h5::start_library();
  // MPICH takes SIGUSR1 for itself as it starts, and a lone process would then hang on one.
  hold_stop_signals();
  const World world;
  catch_stop_signals();
  refuse_separate_copies(world.size());
  try {
    Printer printer(options);
    run_survey(world, options, printer);
    return kComplete;
  } catch (const Error& error) {
    // Every rank has this error, and the launcher hears of it only after rank 0 has spoken.
    return world.is_root() ? report(error) : error.code();
  } catch (...) {
    World::abort(report(current_error()));  // this rank alone: the others would wait for ever
  }
}

}  // namespace pnsurvey
