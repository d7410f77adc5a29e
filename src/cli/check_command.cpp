#include <fmt/ranges.h>
#include <toml++/toml.h>

#include <iostream>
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
TableSummary sample_table(const std::filesystem::path& path, const SurveyKeys& keys,
                          std::vector<std::vector<double>>& kept) {
  constexpr std::size_t kRowsKept = 256;
  std::mt19937_64 random(1);
  std::uint64_t seen = 0;
  return read_table(path, keys, [&](std::span<const double> row) {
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
    return fmt::format("the table's rows, with {}", fmt::join(survey.column_names(), ", "));
  }
  if (key.kind == Kind::kMethodAxis) {
    return fmt::format("{}", fmt::join(dimension.words(), ", "));
  }
  return describe_numbers(values.size(), [&](std::uint64_t index) { return values[index]; });
}

void print_report(const std::filesystem::path& file, const Survey& survey, const Layout& layout,
                  const InstructionSet& instructions, const CostEstimate& cost) {
  std::vector<StoredAxis> axes;
  for (const Dimension& dimension : survey.dimensions()) {
    axes.push_back({dimension.name, dimension.values.size(), describe_values(survey, dimension)});
  }
  print_field("survey", file.string());
  print_axes(axes);
  print_field("runs", std::to_string(survey.cell_count()));
  print_field("file size", format_bytes(results_file_bytes(survey, layout)));

  const auto duration = [](double seconds, bool is_lower_bound) {
    return (is_lower_bound ? "at least " : "") + format_duration(seconds);
  };
  print_field("estimated core time",
              fmt::format("{} on this processor ({})",
                          duration(cost.run_seconds + cost.reference_seconds, cost.is_lower_bound),
                          instructions.name));
  if (layout.references) {
    print_field("  of it, references", duration(cost.reference_seconds, cost.is_lower_bound));
  }
  print_field("longest run timed", duration(cost.longest.seconds, cost.longest.is_lower_bound));
  std::fflush(stdout);
}

void print_json(const Survey& survey, const Layout& layout, std::size_t lanes,
                const CostEstimate& cost, const std::vector<std::string>& warnings) {
  toml::array messages;
  for (const std::string& warning : warnings) messages.push_back(warning);
  // Kept below the largest integer, which no disk reaches.
  const double bytes = std::min(results_file_bytes(survey, layout), 9e18);
  const toml::table report{{"runs", static_cast<std::int64_t>(survey.cell_count())},
                           {"file_bytes", static_cast<std::int64_t>(bytes)},
                           {"core_seconds", cost.run_seconds + cost.reference_seconds},
                           {"is_lower_bound", cost.is_lower_bound},
                           {"lanes", static_cast<std::int64_t>(lanes)},
                           {"warnings", messages}};
  std::cout << toml::json_formatter(report) << '\n';
}

}  // namespace

ExitCode check_command(const SurveyOptions& options, bool as_json) {
  std::vector<std::vector<double>> table_rows;
  const Survey survey(
      parse_settings(read_survey_text(options.file), options.file.string(), options.overrides),
      options.file,
      [&](const auto& path, const auto& keys) { return sample_table(path, keys, table_rows); });
  std::vector<std::string> warnings = survey.warnings();
  const Layout layout(survey);
  const InstructionSet& instructions = instruction_sets()[widest_instruction_set()];
  const CostEstimate cost = estimate_cost(survey, *instructions.kernel, table_rows);

  if (cost.failed_early > 0) {
    warnings.push_back(fmt::format(
        "{} of {} sampled runs could not start or did not converge in their first steps",
        cost.failed_early, cost.sampled));
  }
  // The run may go to another disk, so here this is no error.
  if (const auto problem = lack_of_space(std::filesystem::current_path(), survey, layout)) {
    warnings.push_back(*problem);
  }
  if (const auto warning = excessive_run_warning(cost.longest)) warnings.push_back(*warning);

  if (as_json) {
    print_json(survey, layout, instructions.kernel->lanes, cost, warnings);
  } else {
    print_report(options.file, survey, layout, instructions, cost);
    for (const std::string& warning : warnings) warn(warning);
  }
  return kComplete;
}

}  // namespace pnsurvey
