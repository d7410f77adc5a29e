#include "job/output.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "store/create.hpp"
#include "store/results_file.hpp"
#include "support/error.hpp"
#include "survey/runs.hpp"

namespace pnsurvey {
namespace {

namespace fs = std::filesystem;

void require_replaceable(const fs::path& path, const RunOptions& options, const Survey& survey) {
  if (!fs::is_regular_file(path)) {
    throw InputError(
        fmt::format("-o {}: must name a file, not a folder or a device", path.string()));
  }
  std::error_code missing;
  for (const fs::path& input : {options.survey.file, survey.table_path()}) {
    if (fs::equivalent(path, input, missing)) {
      throw InputError(fmt::format("-o {}: that is this survey's own input", path.string()));
    }
  }
}

/// Fills in what is pending and where it goes. Returns who began the file.
Provenance inspect(const fs::path& path, const Survey& survey, const Layout& layout,
                   PreparedOutput& output) {
  const ResultsFile file(path);
  file.require_same_survey(survey);
  const Array& status = layout.arrays[layout.runs.status];
  for (const MethodBlock& block : method_blocks(survey)) {
    const Range computed{block.first_cell, block.first_cell + block.computed};
    const std::uint64_t with_result = Copies{block.copies, block.computed}.with_result();
    file.find_pending(status, computed, with_result, output.pending_runs);
    std::vector<Range> later;
    file.find_pending(status,
                      {block.first_cell + with_result * block.computed,
                       block.first_cell + block.copies * block.computed},
                      1, later);
    // Copying a cell again does no harm, and keeps the blocks whole.
    if (!later.empty()) {
      output.pending_copies.push_back({computed, {later.front().begin, later.back().end}});
    }
  }
  if (layout.references) {
    file.find_pending(layout.arrays[layout.references->status], {0, survey.start_count()}, 1,
                      output.pending_references);
  }
  if (!output.pending_runs.empty() || !output.pending_copies.empty()) {
    output.offsets = file.offsets(layout);
  }
  output.checkpoints = file.find_checkpoints();
  return file.provenance();
}

}  // namespace

fs::path output_path(const RunOptions& options) {
  const fs::path named = options.output.empty()
                             ? options.survey.file.filename().replace_extension(".h5")
                             : options.output;
  std::error_code error;
  fs::path path = fs::weakly_canonical(fs::absolute(named), error);
  // A link to a file that does not exist yet says where the file should go.
  if (!error && fs::is_symlink(fs::symlink_status(path))) {
    path = fs::weakly_canonical(path.parent_path() / fs::read_symlink(path), error);
  }
  if (!error && access(path.parent_path().c_str(), F_OK) != 0) {
    error.assign(errno, std::generic_category());
  }
  if (error)
    throw std::runtime_error(fmt::format("cannot write {}: {}", named.string(), error.message()));
  return path;
}

PreparedOutput prepare_output(const fs::path& path, const RunOptions& options, const Survey& survey,
                              const Layout& layout, std::string_view instruction_set) {
  if (fs::exists(path)) require_replaceable(path, options, survey);
  PreparedOutput output;
  output.lock = std::make_unique<OutputLock>(path);
  const CheckpointFolder checkpoints(path);
  if (options.overwrite || !fs::exists(path)) {
    create_results_file(path, survey, layout, instruction_set, options.tag);
    checkpoints.keep_only({});
  }
  Provenance provenance;
  try {
    provenance = inspect(path, survey, layout, output);
  } catch (const InputError& error) {
    throw InputError(fmt::format(
        "{}. The file is untouched: choose another output with -o, or replace it with --overwrite",
        error.what()));
  }
  checkpoints.keep_only(output.checkpoints);
  if (!output.offsets.empty()) {
    if (const auto warning = record_continuation(path, provenance, instruction_set)) warn(*warning);
  }
  return output;
}

}  // namespace pnsurvey
