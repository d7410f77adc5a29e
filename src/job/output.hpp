// Rank 0's part before a run: finds, locks and checks the results file, or makes it.
#pragma once

#include "job/options.hpp"
#include "store/checkpoint_folder.hpp"
#include "store/copies.hpp"
#include "store/output_lock.hpp"
#include "support/range.hpp"

namespace pnsurvey {

/// Absolute and free of links, so that two names for one file share a lock.
std::filesystem::path output_path(const RunOptions& options);

struct PreparedOutput {
  std::unique_ptr<OutputLock> lock;
  std::vector<std::uint64_t> offsets;  ///< empty if there is nothing left to do
  std::vector<Range> pending_references;
  std::vector<Range> pending_runs;
  std::vector<Repetition> pending_copies;
  std::vector<CheckpointEntry> checkpoints;
};

PreparedOutput prepare_output(const std::filesystem::path& path, const RunOptions& options,
                              const Survey& survey, const Layout& layout,
                              std::string_view instruction_set);

}  // namespace pnsurvey
