// What all ranks of a job know of the checkpoints before it begins.
#pragma once

#include "kernel/instruction_set.hpp"
#include "parallel/world.hpp"
#include "store/checkpoint_folder.hpp"
#include "store/output_lock.hpp"
#include "survey/survey.hpp"

namespace pnsurvey {

struct CheckpointPlan {
  CheckpointFolder folder;
  const LockWitness& lock;
  std::uint64_t run_fingerprint, reference_fingerprint;  ///< this job's
  std::vector<CheckpointEntry> found;                    ///< of pending cells, by any fingerprint
};

/// Collective. `found` is rank 0's, which warns of those that this job cannot use.
CheckpointPlan plan_checkpoints(const World& world, const std::filesystem::path& results,
                                const Survey& survey, const InstructionSet& instructions,
                                const LockWitness& lock, std::vector<CheckpointEntry> found);

}  // namespace pnsurvey
