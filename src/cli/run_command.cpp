#include <fmt/format.h>
#include <fmt/ranges.h>

#include "cli/commands.hpp"
#include "cli/output.hpp"
#include "cli/progress.hpp"
#include "cli/workers.hpp"
#include "kernel/instruction_set.hpp"
#include "parallel/launcher.hpp"
#include "parallel/pass.hpp"
#include "parallel/threads.hpp"
#include "store/results_file.hpp"

namespace pnsurvey {
namespace {

/// Only rank 0 touches the input files, so other nodes need not see them.
Survey load_survey(const World& world, const SurveyOptions& options) {
  std::optional<Survey> survey;
  std::string text;
  std::vector<std::uint64_t> table;  // rows, checksum, columns
  world.on_root([&] {
    text = read_survey_text(options.file);
    survey.emplace(parse_settings(text, options.file.string(), options.overrides), options.file,
                   [](const auto& path) { return read_table(path); });
    for (const std::string& warning : survey->warnings()) warn(warning);
    table = {survey->table().rows, survey->table().checksum};
    table.insert(table.end(), survey->table().columns.begin(), survey->table().columns.end());
    text = survey->text();
  });
  World::broadcast(text);
  World::broadcast(table);
  world.together([&] {
    if (survey) return;
    survey.emplace(parse_settings(text, options.file.string(), {}), options.file, [&](const auto&) {
      return TableSummary{{table.begin() + 2, table.end()}, table[0], table[1]};
    });
  });
  return std::move(survey).value();
}

const InstructionSet& choose_instruction_set(const std::string& asked) {
  const auto sets = instruction_sets();
  const InstructionSet& widest = sets[World::least(widest_instruction_set())];
  const auto chosen = std::ranges::find(sets, asked, &InstructionSet::name);
  if (chosen == sets.end()) return widest;
  if (&*chosen > &widest) {
    throw InputError(
        fmt::format("--simd {}: not every processor of this job has it. The widest "
                    "that they share is {}",
                    asked, widest.name));
  }
  return *chosen;
}

void stop_before_job_ends() {
  if (const auto left = job_seconds_left()) {
    const double margin = std::min(std::clamp(*left / 10, 3.0, 60.0), *left / 2);
    set_deadline(elapsed_seconds() + *left - margin, kJobEnd);
  }
}

/// The passes of one job over one file.
class Job {
 public:
  Job(const World& world, const RunOptions& options, SharedFile& file, const Workers& workers,
      int threads)
      : world_(world), options_(options), file_(file), workers_(workers), threads_(threads) {}

  void solve_references(const Sheet& sheet, const std::vector<Range>& pending,
                        std::uint64_t total) {
    run(sheet, pending, total, false,
        [&](WorkQueue& queue, ResultWriter& writer) { workers_.solve_references(queue, writer); });
  }

  void integrate(const Sheet& sheet, const std::vector<Range>& pending, std::uint64_t total) {
    std::mutex mutex;
    run(sheet, pending, total, true, [&](WorkQueue& queue, ResultWriter& writer) {
      const LaneUsage mine = workers_.integrate(queue, writer);
      const std::scoped_lock lock(mutex);
      usage_ += mine;
    });
  }

  void show_statistics() const {
    const auto busy = static_cast<double>(World::sum(usage_.busy));
    const auto offered =
        static_cast<double>(std::max<std::uint64_t>(1, World::sum(usage_.offered)));
    const std::uint64_t messages = World::sum(messages_);
    const std::uint64_t writes = World::sum(file_.write_count());
    if (!world_.is_root()) return;
    say(fmt::format("statistics: lanes_busy={:.4f} messages={} writes={} pass_seconds={:.4f}",
                    busy / offered, messages, writes, seconds_));
  }

 private:
  /// Throws an Error with kCanContinue if it was stopped with work left.
  void run(const Sheet& sheet, const std::vector<Range>& pending, std::uint64_t total, bool of_runs,
           const std::function<void(WorkQueue&, ResultWriter&)>& work) {
    constexpr std::uint64_t kBytesPerGrant = 16 << 20;
    const std::uint64_t to_do = World::sum(total_size(pending));
    if (to_do == 0) return;
    const std::string noun = of_runs ? "run" : "reference solution";
    world_.together([&] { file_.open(); });
    const double started = elapsed_seconds();
    PassOutcome outcome;
    {
      ResultWriter writer(file_, sheet);
      Progress progress(noun, total, total - to_do, options_.quiet);
      outcome = run_pass(world_,
                         {.pending = pending,
                          .threads = threads_,
                          .lanes = of_runs ? workers_.lanes() : 1,
                          .largest_grant = kBytesPerGrant / (workers_.input_bytes() + 16) + 1,
                          .work = [&](WorkQueue& queue) { work(queue, writer); },
                          .load = [&](Range cells) { return workers_.load(file_, cells, of_runs); },
                          .save = [&](bool hurry) { return writer.poll(hurry); },
                          .show_progress = [&](std::uint64_t done) { progress.update(done); }});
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
      throw Error(
          kCanContinue,
          fmt::format("{} with {} of {} saved.{} To continue, run the same command again{}.",
                      describe_stop(outcome.stop_cause), total - left, counted(total, noun),
                      left == to_do ? no_progress : "",
                      options_.overwrite ? " without --overwrite" : ""));
    }
  }

  const World& world_;
  const RunOptions& options_;
  SharedFile& file_;
  const Workers& workers_;
  int threads_;
  LaneUsage usage_;
  std::uint64_t messages_ = 0;
  double seconds_ = 0;
};

std::string describe_outcome(const std::filesystem::path& path) {
  const StatusCounts counts = ResultsFile(path).count_statuses("status").value_or(StatusCounts{});
  std::vector<std::string> parts;
  for (std::size_t status = 0; status < counts.size(); ++status) {
    if (counts[status] > 0)
      parts.push_back(fmt::format("{} {}", counts[status], kStatusNames[status]));
  }
  return fmt::format("{}", fmt::join(parts, ", "));
}

void run_survey(const World& world, const RunOptions& options) {
  const auto tell = [&](const std::function<std::string()>& message) {
    world.on_root([&] {
      if (!options.quiet) say(message());
    });
  };
  world.on_root(stop_before_job_ends);
  const Survey survey = load_survey(world, options.survey);
  const Layout layout(survey);
  const InstructionSet& instructions = choose_instruction_set(options.simd);
  const Workers workers(survey, layout, *instructions.kernel);

  std::string path;
  PreparedOutput output;
  world.on_root([&] {
    path = output_path(options);
    output = prepare_output(path, options, survey, layout, instructions.name);
  });
  World::broadcast(path);
  World::broadcast(output.offsets);
  if (output.offsets.empty()) {
    tell([&] { return fmt::format("{} is already complete: {}", path, describe_outcome(path)); });
    return;
  }

  const ThreadPlan plan = plan_threads(find_placement(options.threads));
  if (const std::string warning = world.first_message(plan.warning);
      !warning.empty() && world.is_root()) {
    warn(warning);
  }
  std::uint64_t runs = 0;
  for (const MethodBlock& block : workers.blocks()) runs += block.computed;
  tell([&] {
    const std::uint64_t to_do = total_size(output.pending_runs);
    return fmt::format("{}{} on {} x {} x {} ({})",
                       to_do < runs ? fmt::format("continuing with {} of ", to_do) : "",
                       counted(runs, "run"),
                       counted(static_cast<std::uint64_t>(world.size()), "rank"),
                       counted(static_cast<std::uint64_t>(plan.threads), "thread"),
                       counted(workers.lanes(), "lane"), instructions.name);
  });

  std::unique_ptr<SharedFile> file;
  world.together([&] { file = std::make_unique<SharedFile>(path, layout, output.offsets); });
  Job job(world, options, *file, workers, plan.threads);
  if (layout.references) {
    job.solve_references(*layout.references, output.pending_references, survey.start_count());
  }
  job.integrate(layout.runs, output.pending_runs, runs);
  if (options.statistics) job.show_statistics();
  tell([&] {
    return fmt::format("{} is complete after {}: {}", path, format_duration(elapsed_seconds()),
                       describe_outcome(path));
  });
}

}  // namespace

ExitCode run_command(const RunOptions& options) {
  catch_stop_signals();
  h5::start_library();
  const World world;
  refuse_separate_copies(world.size());
  try {
    run_survey(world, options);
    return kComplete;
  } catch (const Error& error) {
    // Every rank has this error, and the launcher hears of it only after rank 0 has spoken.
    return world.is_root() ? report(error) : error.code();
  } catch (...) {
    World::abort(report(current_error()));  // this rank alone: the others would wait for ever
  }
}

}  // namespace pnsurvey
