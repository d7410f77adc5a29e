#include <fmt/ranges.h>

#include <random>

#include "cli/commands.hpp"
#include "cli/describe.hpp"
#include "job/estimate.hpp"
#include "kernel/instruction_set.hpp"
#include "store/create.hpp"

namespace pnsurvey {
namespace {

/// Reads the table, and keeps a random sample of its rows. The summary's own sample also holds the
/// extremes, which would distort a mean cost.
TableSummary sample_table(const std::filesystem::path& path,
                          std::vector<std::vector<double>>& kept) {
  constexpr std::size_t kRowsKept = 256;
  std::mt19937_64 random(1);
  std::uint64_t seen = 0;
  return read_table(path, [&](std::span<const double> row) {
    const std::uint64_t slot = random() % ++seen;
    if (kept.size() < kRowsKept) {
      kept.emplace_back(row.begin(), row.end());
    } else if (slot < kRowsKept) {
      kept[slot].assign(row.begin(), row.end());
    }
  });
}

std::string describe_values(const Survey& survey, const Dimension& dimension) {
  const Key& key = kKeys[dimension.key];
  const Axis& values = dimension.values;
  if (key.kind == Kind::kPath) {
    return fmt::format("the table's rows, with {}", fmt::join(survey.table().column_names(), ", "));
  }
  if (key.kind == Kind::kMethodAxis) {
    return fmt::format("{}", fmt::join(dimension.words(), ", "));
  }
  return describe_numbers(values.size(), [&](std::uint64_t index) { return values[index]; });
}

}  // namespace

ExitCode check_command(const SurveyOptions& options) {
  std::vector<std::vector<double>> table_rows;
  const Survey survey(
      parse_settings(read_survey_text(options.file), options.file.string(), options.overrides),
      options.file, [&](const auto& path) { return sample_table(path, table_rows); });
  for (const std::string& warning : survey.warnings()) warn(warning);
  const Layout layout(survey);

  std::vector<StoredAxis> axes;
  for (const Dimension& dimension : survey.dimensions()) {
    axes.push_back({dimension.name, dimension.values.size(), describe_values(survey, dimension)});
  }
  print_field("survey", options.file.string());
  print_axes(axes);
  print_field("runs", std::to_string(survey.cell_count()));
  print_field("file size", format_bytes(results_file_bytes(survey, layout)));

  const InstructionSet& instructions = instruction_sets()[widest_instruction_set()];
  const CostEstimate cost = estimate_cost(survey, *instructions.kernel, table_rows);
  print_field(
      "estimated core time",
      fmt::format("{} on this processor ({})",
                  format_duration(cost.run_seconds + cost.reference_seconds), instructions.name));
  if (layout.references)
    print_field("  of it, references", format_duration(cost.reference_seconds));

  std::fflush(stdout);
  if (cost.failed_early > 0) {
    warn(fmt::format(
        "{} of {} sampled runs could not start or did not converge in their first steps",
        cost.failed_early, cost.sampled));
  }
  // The run may go to another disk, so here this is no error.
  if (const auto problem = lack_of_space(std::filesystem::current_path(), survey, layout)) {
    warn(*problem);
  }
  return kComplete;
}

}  // namespace pnsurvey
