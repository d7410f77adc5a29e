// What a worker thread does in each pass: from cells to runs, through the kernel, to the writer.
#pragma once

#include "job/checkpoints.hpp"
#include "parallel/work_queue.hpp"
#include "store/result_writer.hpp"
#include "survey/runs.hpp"

namespace pnsurvey {

struct TaskInputs {
  std::vector<Excerpt> table_columns;
  std::optional<Excerpt> reference_state, reference_error, reference_history;
};

/// Where one rank's threads get their cells, and leave what comes of them.
struct PassResources {
  WorkQueue& queue;
  ResultWriter& writer;
  Checkpoints& checkpoints;
};

class Workers {
 public:
  Workers(const Survey& survey, const Layout& layout, const Kernel& kernel);

  /// The most runs that a thread takes at once.
  [[nodiscard]] std::size_t lanes() const;
  [[nodiscard]] const std::vector<MethodBlock>& blocks() const { return blocks_; }

  /// Reads what these cells need from the file.
  [[nodiscard]] std::shared_ptr<const TaskInputs> load(SharedFile& file, Range cells,
                                                       bool with_references) const;
  /// The most that `load` takes for one run.
  [[nodiscard]] std::uint64_t input_bytes() const;

  void solve_references(const PassResources& resources) const;
  [[nodiscard]] LaneUsage integrate(const PassResources& resources) const;

 private:
  class BlockSource;

  [[nodiscard]] RunSpec spec_of(const Task& task) const;

  const Survey& survey_;
  const Layout& layout_;
  const Kernel& kernel_;
  KernelSettings settings_;
  std::vector<MethodBlock> blocks_;
};

}  // namespace pnsurvey
