#include "job/run_survey.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "job/checkpoint_plan.hpp"
#include "job/closing_warnings.hpp"
#include "job/estimate.hpp"
#include "job/job.hpp"
#include "job/output.hpp"
#include "job/watchdog.hpp"
#include "kernel/instruction_set.hpp"
#include "parallel/launcher.hpp"
#include "parallel/threads.hpp"
#include "support/error.hpp"

namespace pnsurvey {
namespace {

/// Only rank 0 touches the input files, so other nodes need not see them.
Survey load_survey(const World& world, const SurveyOptions& options) {
  std::optional<Survey> survey;
  std::string text;
  std::vector<std::uint64_t> table;  // rows, checksum, columns
  world.on_root([&] {
    text = read_survey_text(options.file);
    survey.emplace(parse_settings(text, options.file.string(), options.overrides), options.file);
    const Layout refuses_names_on_one_rank(*survey);
    for (const std::string& warning : survey->warnings()) warn(warning);
    table = {survey->table().rows, survey->table().checksum};
    table.insert(table.end(), survey->table().columns.begin(), survey->table().columns.end());
    text = survey->text();
  });
  World::broadcast(text);
  World::broadcast(table);
  world.together([&] {
    if (survey) return;
    survey.emplace(parse_settings(text, options.file.string(), {}), options.file,
                   [&](const auto&, const auto&) {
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

/// Rank 0 asks SLURM. Every rank keeps the deadline, since one that is blocked hears no message.
void stop_before_job_ends(const World& world) {
  std::uint64_t milliseconds = 0;
  world.on_root([&] {
    if (const auto left = job_seconds_left()) {
      const double margin = std::min(std::clamp(*left / 10, 3.0, 60.0), *left / 2);
      milliseconds = static_cast<std::uint64_t>(1e3 * (*left - margin));
    }
  });
  milliseconds = World::greatest(milliseconds);
  if (milliseconds > 0)
    set_deadline(elapsed_seconds() + 1e-3 * static_cast<double>(milliseconds), kJobEnd);
}

/// Rank 0 tells the others, unless a write is blocked. So they look too, but seldom enough that a
/// large job does not burden the file system.
void watch_stop_files(const World& world, const RunOptions& options) {
  const double interval = world.is_root() ? 0.1 : std::max(2.0, 0.01 * world.size());
  world.together([&] {
    for (const auto& path : options.stop_files) watch_stop_file(path, interval);
  });
}

}  // namespace

void run_survey(const World& world, const RunOptions& options, JobObserver& observer) {
  stop_before_job_ends(world);
  watch_stop_files(world, options);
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
    world.on_root([&] { observer.already_complete(path); });
    give_closing_warnings(world, path, survey);
    return;
  }

  const ThreadPlan plan = plan_threads(find_placement(options.threads));
  if (const std::string warning = world.first_message(plan.warning);
      !warning.empty() && world.is_root()) {
    warn(warning);
  }
  std::uint64_t runs = 0;
  for (const MethodBlock& block : workers.blocks()) runs += block.computed;
  world.on_root([&] {
    const RunCost longest = time_longest_run(survey, *instructions.kernel);
    observer.starting({runs, total_size(output.pending_runs), world.size(), plan.threads,
                       workers.lanes(), instructions.name, longest});
  });

  std::string lock_holder = output.lock ? output.lock->holder() : "";
  World::broadcast(lock_holder);
  const LockWitness lock(path, lock_holder);
  const CheckpointPlan checkpoints =
      plan_checkpoints(world, path, survey, instructions, lock, std::move(output.checkpoints));
  const std::vector<std::uint64_t> processes = world.gather(static_cast<std::uint64_t>(getpid()));
  std::unique_ptr<SharedFile> file;
  std::optional<Watchdog> watchdog;
  world.together([&] {
    file = std::make_unique<SharedFile>(path, layout, output.offsets);
    watchdog.emplace(*file, checkpoints.folder, world.rank(), processes);
  });
  Job job(world, options, *file, workers, plan, checkpoints, observer);
  if (layout.references) {
    job.solve_references(*layout.references, output.pending_references, survey.start_count());
  }
  job.integrate(layout.runs, output.pending_runs, runs);
  job.fill_copies(layout.runs, output.pending_copies);
  watchdog.reset();
  const JobStatistics statistics = job.statistics();
  world.on_root([&] {
    if (!lock.is_lost()) checkpoints.folder.keep_only({});
    observer.complete(path, statistics);
  });
  give_closing_warnings(world, path, survey);
}

}  // namespace pnsurvey
