#include "job/job.hpp"

#include <fmt/format.h>

#include "parallel/pass.hpp"
#include "support/error.hpp"

namespace pnsurvey {

void Job::solve_references(const Sheet& sheet, const std::vector<Range>& pending,
                           std::uint64_t total) {
  run(sheet, pending, total, false,
      [&](WorkQueue& queue, ResultWriter& writer) { workers_.solve_references(queue, writer); });
}

void Job::integrate(const Sheet& sheet, const std::vector<Range>& pending, std::uint64_t total) {
  std::mutex mutex;
  run(sheet, pending, total, true, [&](WorkQueue& queue, ResultWriter& writer) {
    const LaneUsage mine = workers_.integrate(queue, writer);
    const std::scoped_lock lock(mutex);
    usage_ += mine;
  });
}

JobStatistics Job::statistics() const {
  const auto busy = static_cast<double>(World::sum(usage_.busy));
  const auto offered = static_cast<double>(std::max<std::uint64_t>(1, World::sum(usage_.offered)));
  return {busy / offered, World::sum(messages_), World::sum(file_.write_count()), seconds_};
}

void Job::run(const Sheet& sheet, const std::vector<Range>& pending, std::uint64_t total,
              bool of_runs, const std::function<void(WorkQueue&, ResultWriter&)>& work) {
  constexpr std::uint64_t kBytesPerGrant = 16 << 20;
  const std::uint64_t to_do = World::sum(total_size(pending));
  if (to_do == 0) return;
  const std::string noun = of_runs ? "run" : "reference solution";
  world_.together([&] { file_.open(); });
  const double started = elapsed_seconds();
  PassOutcome outcome;
  {
    ResultWriter writer(file_, sheet);
    if (world_.is_root()) observer_.pass_starting(noun, total, total - to_do);
    outcome = run_pass(
        world_, {.pending = pending,
                 .threads = threads_,
                 .lanes = of_runs ? workers_.lanes() : 1,
                 .largest_grant = kBytesPerGrant / (workers_.input_bytes() + 16) + 1,
                 .work = [&](WorkQueue& queue) { work(queue, writer); },
                 .load = [&](Range cells) { return workers_.load(file_, cells, of_runs); },
                 .save = [&](bool hurry) { return writer.poll(hurry); },
                 .show_progress = [&](std::uint64_t done) { observer_.pass_advanced(done); }});
    if (world_.is_root()) observer_.pass_ended();
  }
  seconds_ += elapsed_seconds() - started;
  messages_ += outcome.messages;
  world_.together([&] {
    try {
      file_.close();
    } catch (...) {
      if (!outcome.error) throw;  // the first failure says more
    }
    if (outcome.error) std::rethrow_exception(outcome.error);
  });
  if (const std::uint64_t left = to_do - World::sum(outcome.finished); left > 0) {
    const std::string no_progress =
        fmt::format(" No {} ended in this time, and one that is cut short starts afresh.", noun);
    throw Error(kCanContinue,
                fmt::format("{} with {} of {} saved.{} To continue, run the same command again{}.",
                            describe_stop(outcome.stop_cause), total - left, counted(total, noun),
                            left == to_do ? no_progress : "",
                            options_.overwrite ? " without --overwrite" : ""));
  }
}

}  // namespace pnsurvey
