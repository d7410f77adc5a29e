// What all ranks of a job know of the checkpoints before it begins.
#pragma once

#include "kernel/instruction_set.hpp"
#include "parallel/world.hpp"
#include "store/checkpoint_folder.hpp"
#include "survey/survey.hpp"

namespace pnsurvey {

struct CheckpointPlan {
  CheckpointFolder folder;
  std::uint64_t run_maker, reference_maker;  ///< this job's
  std::vector<CheckpointEntry> found;        ///< of pending cells, by any maker
};

/// Collective. `found` is rank 0's, which warns of those that this job cannot use.
CheckpointPlan plan_checkpoints(const World& world, const std::filesystem::path& results,
                                const Survey& survey, const InstructionSet& instructions,
                                std::vector<CheckpointEntry> found);

}  // namespace pnsurvey
