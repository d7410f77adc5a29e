#include "job/job.hpp"

#include <fmt/format.h>

#include "parallel/pass.hpp"
#include "support/error.hpp"

namespace pnsurvey {

void Job::solve_references(const Sheet& sheet, const std::vector<Range>& pending,
                           std::uint64_t total) {
  run(sheet, pending, total, false,
      [&](const PassResources& resources) { workers_.solve_references(resources); });
}

void Job::integrate(const Sheet& sheet, const std::vector<Range>& pending, std::uint64_t total) {
  std::mutex mutex;
  run(sheet, pending, total, true, [&](const PassResources& resources) {
    const LaneUsage mine = workers_.integrate(resources);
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
              bool of_runs, const std::function<void(const PassResources&)>& work) {
  constexpr std::uint64_t kBytesPerGrant = 16 << 20;
  const std::uint64_t to_do = World::sum(total_size(pending));
  if (to_do == 0) return;
  const std::string noun = of_runs ? "run" : "reference solution";
  world_.together([&] { file_.open(); });
  const double started = elapsed_seconds();
  PassOutcome outcome;
  std::uint64_t in_flight = 0;
  {
    ResultWriter writer(file_, sheet);
    Checkpoints checkpoints(checkpoints_, !of_runs, world_.rank());
    const auto save = [&](bool workers_ended) {
      // Finished results first: they are worth more, and a stop may have little time.
      if (!writer.poll(workers_ended)) return false;
      return !workers_ended || stop_cause() == kNoStop || checkpoints.poll_last_write();
    };
    if (world_.is_root()) observer_.pass_starting(noun, total, total - to_do);
    const Pass pass{.pending = pending,
                    .plan = plan_,
                    .lanes = of_runs ? workers_.lanes() : 1,
                    .largest_grant = kBytesPerGrant / (workers_.input_bytes() + 16) + 1,
                    .work =
                        [&](WorkQueue& queue) {
                          work({queue, writer, checkpoints});
                        },
                    .load = [&](Range cells) { return workers_.load(file_, cells, of_runs); },
                    .save = save,
                    .show_progress = std::bind_front(&JobObserver::pass_advanced, &observer_),
                    .takes_timing_samples = !options_.quiet};
    outcome = run_pass(world_, pass);
    in_flight = checkpoints.count();
    if (world_.is_root()) observer_.pass_ended();
  }
  seconds_ += elapsed_seconds() - started;
  messages_ += outcome.messages;
  close_file(outcome.error);
  if (const std::uint64_t left = to_do - World::sum(outcome.finished); left > 0) {
    in_flight = World::sum(in_flight);
    throw_stopped(
        outcome.stop_cause,
        fmt::format("{} of {} saved{}.", total - left, counted(total, noun),
                    in_flight > 0 ? fmt::format(", and {} more part-way", in_flight) : ""));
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
