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
    Pass pass{.pending = pending,
              .plan = plan_,
              .lanes = of_runs ? workers_.lanes() : 1,
              .largest_grant = kBytesPerGrant / (workers_.input_bytes() + 16) + 1,
              .work = [&](WorkQueue& queue) { work(queue, writer); },
              .load = [&](Range cells) { return workers_.load(file_, cells, of_runs); },
              .save = [&](bool hurry) { return writer.poll(hurry); },
              .show_progress = nullptr};
    if (!options_.quiet)
      pass.show_progress = std::bind_front(&JobObserver::pass_advanced, &observer_);
    outcome = run_pass(world_, pass);
    if (world_.is_root()) observer_.pass_ended();
  }
  seconds_ += elapsed_seconds() - started;
  messages_ += outcome.messages;
  close_file(outcome.error);
  if (const std::uint64_t left = to_do - World::sum(outcome.finished); left > 0) {
    const std::string no_progress =
        fmt::format(" No {} ended in this time, and one that is cut short starts afresh.", noun);
    throw_stopped(outcome.stop_cause,
                  fmt::format("{} of {} saved.{}", total - left, counted(total, noun),
                              left == to_do ? no_progress : ""));
  }
}

void Job::fill_copies(const Sheet& sheet, const std::vector<Repetition>& pending) {
  constexpr std::uint64_t kNumbersPerPiece = 1 << 20;
  const std::uint64_t piece = kNumbersPerPiece / sheet.row_width + 1;
  std::vector<std::uint64_t> bounds;
  for (const auto& [source, target] : pending) {
    bounds.insert(bounds.end(), {source.begin, source.end, target.begin, target.end});
  }
  World::broadcast(bounds);
  if (bounds.empty()) return;
  world_.together([&] { file_.open(); });

  // In each round every rank saves one piece, and then they agree on whether to go on.
  const auto rank = static_cast<std::uint64_t>(world_.rank());
  const auto ranks = static_cast<std::uint64_t>(world_.size());
  std::exception_ptr error;
  int cause = kNoStop;
  for (std::size_t k = 0; k < bounds.size() && cause == kNoStop; k += 4) {
    const Range source{bounds[k], bounds[k + 1]};
    for (Range left{bounds[k + 2], bounds[k + 3]}; left.begin < left.end;
         left.begin += ranks * piece) {
      cause = static_cast<int>(World::greatest(static_cast<std::uint64_t>(stop_cause())));
      if (cause != kNoStop) break;
      const std::uint64_t first = left.begin + rank * piece;
      if (first >= left.end) continue;
      try {
        write_repetition(file_, sheet, {source, {first, std::min(first + piece, left.end)}});
      } catch (...) {
        error = std::current_exception();
        request_stop(kOtherRankFailed);
      }
    }
  }
  close_file(error);
  if (cause != kNoStop) {
    throw_stopped(cause, "every run saved, but not yet copied along all of flow_lambda.");
  }
}

void Job::close_file(const std::exception_ptr& error) {
  world_.together([&] {
    try {
      file_.close();
    } catch (...) {
      if (!error) throw;  // the first failure says more
    }
    if (error) std::rethrow_exception(error);
  });
}

void Job::throw_stopped(int cause, std::string_view state) const {
  throw Error(kCanContinue, fmt::format("{} with {} To continue, run the same command again{}.",
                                        describe_stop(cause), state,
                                        options_.overwrite ? " without --overwrite" : ""));
}

}  // namespace pnsurvey
