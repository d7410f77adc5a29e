#include "kernel/run.hpp"

#include <list>

#include "kernel/batch.hpp"
#include "kernel/run_list.hpp"
#include "kernel/step_choice.hpp"

namespace pnsurvey {

Checkpoint Kernel::signature() const {
  KernelSettings settings;
  settings.chaos = settings.sali = settings.frequencies = true;
  RunSpec spec;
  spec.start = {20, 1, 2, -0.01, 0.2, 0.03, 0.1, 0.02, 0.03, 0.04, 0.05, 0.1};
  const auto vector = make_vector(settings, {Family::kTirk, 4});
  vector->start(0, spec, {1});
  vector->observe_starts(1);
  vector->resume(0, {kUnbounded, kUnbounded, 0, kUnbounded, kUnbounded, AtPassage::kCount});
  vector->advance(1, RunList({}));
  Archive archive;
  vector->transfer(0, archive);
  return archive.take();
}

// The lanes of a vector share a method, so each method has a batch. Runs are taken until one of
// them is full, and that one works until it is not.
LaneUsage Kernel::run(const KernelSettings& settings, std::optional<Method> method,
                      RunSource& source) const {
  SharedTime time;
  std::list<Batch> batches;
  std::vector<std::size_t> free_slots;
  std::size_t slots = 0;
  std::optional<RunPlan> plan;
  const auto full_batch = [&] { return std::ranges::find_if(batches, &Batch::is_full); };
  const auto take_run = [&] {
    if (free_slots.empty()) free_slots.push_back(slots++);
    const std::size_t slot = free_slots.back();
    std::optional<RunSpec> spec = source.take(slot);
    if (!spec) return false;
    free_slots.pop_back();
    plan = RunPlan(settings.model, *spec, plan ? &*plan : nullptr);
    const Method wanted = method        ? *method
                          : plan->orbit ? choose_method(settings, *plan->orbit)
                                        : choose_method(settings, *spec);
    const auto found = std::ranges::find(batches, wanted, &Batch::method);
    Batch& batch = found != batches.end()
                       ? *found
                       : batches.emplace_back(*this, settings, wanted, source, free_slots, time);
    batch.add(slot, std::move(*spec), *plan);
    return true;
  };

  LaneUsage usage;
  for (;;) {
    while (full_batch() == batches.end() && take_run()) {
    }
    if (std::ranges::all_of(batches, &Batch::is_empty)) break;
    // Every run is offered after the source has said so, even one that was only just taken.
    const bool stopping = source.cancelled();
    for (Batch& batch : batches) batch.offer_checkpoints();
    if (stopping) break;
    const auto full = full_batch();
    for (Batch& batch : batches) {
      if (full == batches.end() ? !batch.is_empty() : &batch == &*full) usage += batch.work();
    }
  }
  return usage;
}

}  // namespace pnsurvey
