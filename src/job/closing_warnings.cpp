#include "job/closing_warnings.hpp"

#include <fmt/format.h>

#include <bit>

#include "pnsurvey/model/orbit.hpp"
#include "store/results_file.hpp"
#include "support/stop.hpp"
#include "support/text.hpp"
#include "survey/runs.hpp"

namespace pnsurvey {
namespace {

constexpr std::uint64_t kCellsPerRead = 1 << 14;

/// Counts, on one rank, the runs that are worth a warning.
class SuspectRuns {
 public:
  SuspectRuns(const std::filesystem::path& path, const Survey& survey)
      : path_(path), survey_(survey) {}

  void count(Range cells);
  /// Collective: the warnings for the runs of all ranks.
  [[nodiscard]] std::vector<std::string> gather() const;

 private:
  [[nodiscard]] double tolerance() const { return survey_.fixed()["energy_tolerance"_key]; }
  bool ran_away(const ResultsFile& file, std::uint64_t cell, std::span<const double> final_state);
  double speed_of_light(const ResultsFile& file, std::uint64_t cell);

  const std::filesystem::path& path_;
  const Survey& survey_;
  std::optional<ResultsFile> file_;  // opened only by a rank that has cells to count
  Range rows_read_{};
  std::vector<double> c_of_rows_;
  std::uint64_t unresolved_ = 0, below_round_off_ = 0, runaways_ = 0;
  double worst_round_off_ = 0;
};

double SuspectRuns::speed_of_light(const ResultsFile& file, std::uint64_t cell) {
  const TableSummary& table = survey_.table();
  if (std::ranges::count(table.columns, "c"_key) == 0) return survey_.point(cell, {})["c"_key];
  const std::uint64_t row = cell % table.rows;
  if (row < rows_read_.begin || row >= rows_read_.end) {
    const std::uint64_t first = row - row % kCellsPerRead;
    rows_read_ = {first, std::min(first + kCellsPerRead, table.rows)};
    c_of_rows_ = file.read_numbers("c", rows_read_);
  }
  return c_of_rows_[row - rows_read_.begin];
}

/// By Newton's energy it would be faster than light far away. Truncated kinetic terms allow that.
bool SuspectRuns::ran_away(const ResultsFile& file, std::uint64_t cell,
                           std::span<const double> final_state) {
  const OrbitProducts<double> orbit = products(orbit_of(as_cartesian<double>(final_state)));
  const double speed_squared = orbit.pp - 2 / sqrt(orbit.qq);
  return speed_squared > 0 && sqrt(speed_squared) > speed_of_light(file, cell);
}

void SuspectRuns::count(Range cells) {
  constexpr std::uint64_t kWidth = kComponentNames.size();
  const ResultsFile& file = file_ ? *file_ : file_.emplace(path_);
  const std::vector<double> statuses = file.read_numbers("status", cells);
  const std::vector<double> round_off = file.read_numbers("energy_round_off", cells);
  const std::vector<double> errors = file.read_numbers("perturbation_error", cells);
  const std::vector<double> states =
      file.read_numbers("final_state", {cells.begin * kWidth, cells.end * kWidth});
  const bool is_truncated = !survey_.model().terms.empty() && !survey_.model().is_eob;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const auto ended = [&](Status status) { return statuses[k] == static_cast<double>(status); };
    if (is_truncated && !ended(Status::kPlunged) &&
        ran_away(file, cells.begin + k, std::span(states).subspan(k * kWidth, kWidth))) {
      ++runaways_;
    }
    const bool missed = ended(Status::kToleranceMissed);
    if (missed && tolerance() <= round_off[k]) {
      ++below_round_off_;
      worst_round_off_ = std::max(worst_round_off_, round_off[k]);
    } else if (!ended(Status::kNotConverged) && errors[k] > (missed ? kResolved : kUnresolved)) {
      ++unresolved_;
    }
  }
}

std::vector<std::string> SuspectRuns::gather() const {
  const std::uint64_t unresolved = World::sum(unresolved_);
  const std::uint64_t below_round_off = World::sum(below_round_off_);
  const std::uint64_t runaways = World::sum(runaways_);
  // Positive numbers are in the order of their bits.
  const auto round_off =
      std::bit_cast<double>(World::greatest(std::bit_cast<std::uint64_t>(worst_round_off_)));
  std::vector<std::string> warnings;
  if (unresolved > 0) {
    warnings.push_back(fmt::format(
        "{} unresolved: the step is too long for the periapsis or the perturbation, so precession "
        "and chaos indicators may be wrong however small the energy error. See perturbation_error "
        "in the results. Leave out method, step and steps_per_orbit, and each run chooses its own",
        counted(unresolved, "run")));
  }
  if (below_round_off > 0) {
    warnings.push_back(fmt::format(
        "energy_tolerance = {:g} is below the round-off of the energy in {}, which is up to {:.1e} "
        "of it. No step can meet that, so the status is tolerance_missed. Raise energy_tolerance "
        "well above energy_round_off in the results",
        tolerance(), counted(below_round_off, "run"), round_off));
  }
  if (runaways > 0) {
    warnings.push_back(fmt::format(
        "{} ended faster than light: the post-Newtonian series has broken down, usually in a close "
        "passage, and the result describes no binary. A plunge_radius of about 6/c^2 ends such "
        "runs before that",
        counted(runaways, "run")));
  }
  return warnings;
}

}  // namespace

void give_closing_warnings(const World& world, const std::filesystem::path& results,
                           const Survey& survey) {
  const auto rank = static_cast<std::uint64_t>(world.rank());
  const auto ranks = static_cast<std::uint64_t>(world.size());
  SuspectRuns suspects(results, survey);
  std::uint64_t skipped = 0;
  world.together([&] {
    // A stop leaves time for a small file, but must not wait for a large one.
    const double hurry_from = elapsed_seconds() + 1;
    std::uint64_t reads = 0;
    for (const MethodBlock& block : method_blocks(survey)) {
      const std::uint64_t end = block.first_cell + block.computed;
      for (std::uint64_t first = block.first_cell; first < end; first += kCellsPerRead) {
        if (reads++ % ranks != rank) continue;
        const Range cells{first, std::min(first + kCellsPerRead, end)};
        if (stop_cause() != kNoStop && elapsed_seconds() > hurry_from) {
          skipped += cells.size();
        } else {
          suspects.count(cells);
        }
      }
    }
  });
  std::vector<std::string> warnings = suspects.gather();
  if (skipped = World::sum(skipped); skipped > 0) {
    warnings.push_back(fmt::format(
        "a stop left no time to look through {} for warnings. To hear them, run the same command "
        "again, without --overwrite",
        counted(skipped, "run")));
  }
  if (!world.is_root()) return;
  for (const std::string& warning : warnings) warn(warning);
}

}  // namespace pnsurvey
