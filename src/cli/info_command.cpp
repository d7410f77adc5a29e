#include <numeric>

#include "cli/commands.hpp"
#include "cli/describe.hpp"

namespace pnsurvey {
namespace {

std::string describe_progress(const StatusCounts& counts) {
  const std::uint64_t total = std::reduce(counts.begin(), counts.end());
  const std::uint64_t done = total - counts[static_cast<std::size_t>(Status::kPending)];
  return fmt::format("{} of {} done ({}%)", done, total, total == 0 ? 100 : 100 * done / total);
}

std::string describe_checkpoints(const std::vector<CheckpointEntry>& entries) {
  double seconds = 0;
  for (const CheckpointEntry& entry : entries) seconds += entry.seconds;
  return fmt::format("{}, after {:.1f} s of work each on average", counted(entries.size(), "run"),
                     seconds / static_cast<double>(entries.size()));
}

}  // namespace

ExitCode info_command(const std::filesystem::path& file) {
  const ResultsFile results(file);
  const StatusCounts counts = results.count_statuses("status").value_or(StatusCounts{});
  const Provenance& provenance = results.provenance();
  print_field("file", file.string());
  print_field("made by", fmt::format("pnsurvey {} on {}", provenance.program_version,
                                     provenance.instruction_set));
  for (const std::string_view line : split(provenance.continued_with, '\n')) {
    if (!line.empty()) print_field("continued by", line);
  }
  if (!provenance.tag.empty()) print_field("tag", provenance.tag);
  print_axes(results.axes());
  if (const auto references = results.count_statuses("reference_status")) {
    print_field("reference solutions", describe_progress(*references));
  }
  if (const auto checkpoints = results.find_checkpoints(); !checkpoints.empty()) {
    print_field("saved part-way", describe_checkpoints(checkpoints));
  }
  print_field("runs", describe_progress(counts));
  for (std::size_t status = 0; status < counts.size(); ++status) {
    fmt::print("  {:<19}{}\n", kStatusNames[status], counts[status]);
  }
  return kComplete;
}

}  // namespace pnsurvey
