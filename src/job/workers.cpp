#include "job/workers.hpp"

#include "job/run_pace.hpp"
#include "kernel/reference.hpp"

namespace pnsurvey {

/// Feeds the kernel from the queue for as long as the next run lies in one block of cells.
class Workers::BlockSource final : public RunSource {
 public:
  BlockSource(const Workers& workers, const MethodBlock& block, const PassResources& resources)
      : workers_(workers), block_(block), resources_(resources) {}

  std::optional<RunSpec> take(std::size_t slot) override {
    auto task = resources_.queue.take({block_.first_cell, block_.first_cell + block_.computed});
    if (!task) return std::nullopt;
    RunSpec spec = workers_.spec_of(*task);
    spec.checkpoint = resources_.checkpoints.recall(task->cell);
    if (slot >= slots_.size()) slots_.resize(slot + 1);
    slots_[slot] = {std::move(*task)};
    return spec;
  }

  void finish(std::size_t slot, RunResult& result) override {
    const auto [cell, inputs] = std::move(slots_[slot].task);
    if (inputs->reference_state && inputs->reference_error) {
      const auto& history = inputs->reference_history;
      result.reference_error = (*inputs->reference_error)[cell][0];
      measure_global_error(result, (*inputs->reference_state)[cell],
                           history ? (*history)[cell] : std::span<const double>());
    }
    const double cpu_seconds = result.cpu_seconds;
    resources_.writer.add(cell, std::move(result), {block_.copies, block_.computed});
    if (slots_[slot].is_kept) resources_.checkpoints.note_finished(cell);
    resources_.queue.count_finished(cell, cpu_seconds);
  }

  [[nodiscard]] bool cancelled() const override { return resources_.queue.cancelled(); }

  [[nodiscard]] bool wants_checkpoint(std::size_t slot, double seconds) override {
    slots_[slot].seconds = seconds;
    return resources_.checkpoints.is_due(seconds, cancelled(), slots_[slot].round);
  }

  void keep(std::size_t slot, Checkpoint checkpoint) override {
    slots_[slot].is_kept = true;
    resources_.checkpoints.keep(slots_[slot].task.cell, slots_[slot].seconds,
                                std::move(checkpoint));
  }

  void note_progress(std::size_t slot, double share_done) override {
    // Seldom, and never for short runs: all threads of a rank share the queue.
    constexpr double kSecondsBetweenReports = 0.2;
    Slot& run = slots_[slot];
    const double now = elapsed_seconds();
    run.pace.note(now, share_done);
    if (run.next_report == 0) run.next_report = now + kSecondsBetweenReports;
    if (now < run.next_report) return;
    run.next_report = now + kSecondsBetweenReports;
    resources_.queue.note_in_flight(run.task.cell, {1, share_done, run.pace.share_watched(),
                                                    run.pace.seconds_left().value_or(0)});
  }

 private:
  struct Slot {
    Task task;
    RunPace pace = {};
    double next_report = 0;
    double seconds = 0;
    std::uint64_t round = 0;
    bool is_kept = false;
  };

  const Workers& workers_;
  const MethodBlock& block_;
  const PassResources& resources_;
  std::vector<Slot> slots_;
};

Workers::Workers(const Survey& survey, const Layout& layout, const Kernel& kernel)
    : survey_(survey),
      layout_(layout),
      kernel_(kernel),
      settings_(kernel_settings(survey)),
      blocks_(method_blocks(survey)) {}

std::size_t Workers::lanes() const {
  std::size_t most = 1;
  for (const MethodBlock& block : blocks_)
    most = std::max(most, kernel_.runs_at_once(block.method));
  return most;
}

std::shared_ptr<const TaskInputs> Workers::load(SharedFile& file, Range cells,
                                                bool with_references) const {
  auto inputs = std::make_shared<TaskInputs>();
  for (const ArrayId column : layout_.table_columns) {
    inputs->table_columns.push_back(file.read(column, cells));
  }
  if (with_references && layout_.references) {
    inputs->reference_state = file.read(layout_.find("reference_state"), cells);
    inputs->reference_error = file.read(layout_.find("reference_state_error"), cells);
    if (survey_.is_on("samples"_key)) {
      inputs->reference_history = file.read(layout_.find("reference_state_history"), cells);
    }
  }
  return inputs;
}

std::uint64_t Workers::input_bytes() const {
  return sizeof(double) *
         (layout_.table_columns.size() + (layout_.references ? layout_.references->row_width : 0));
}

RunSpec Workers::spec_of(const Task& task) const {
  std::array<double, kKeys.size()> row{};
  const std::vector<Excerpt>& columns = task.inputs->table_columns;
  for (std::size_t k = 0; k < columns.size(); ++k) row[k] = columns[k][task.cell][0];
  return run_spec(survey_.model(), survey_.point(task.cell, std::span(row).first(columns.size())));
}

void Workers::solve_references(const PassResources& resources) const {
  const MethodBlock starts{std::nullopt, 0, survey_.start_count(), 1};
  while (resources.queue.wait_for_work()) {
    BlockSource source(*this, starts, resources);
    pnsurvey::solve_references(settings_, source);
  }
}

LaneUsage Workers::integrate(const PassResources& resources) const {
  LaneUsage usage;
  while (const auto cell = resources.queue.wait_for_work()) {
    const MethodBlock& block = blocks_[*cell / survey_.stride("flow_lambda"_key)];
    BlockSource source(*this, block, resources);
    usage += kernel_.run(settings_, block.method, source);
  }
  return usage;
}

}  // namespace pnsurvey
