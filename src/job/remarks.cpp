#include "job/remarks.hpp"

#include <fmt/format.h>

#include <bit>

#include "parallel/world.hpp"
#include "support/text.hpp"

namespace pnsurvey {

void Remarks::note(const RunResult& result) {
  const bool missed = result.status == Status::kToleranceMissed;
  if (missed && tolerance_ <= result.energy_round_off) {
    ++below_round_off_;
    double worst = worst_round_off_;
    while (result.energy_round_off > worst &&
           !worst_round_off_.compare_exchange_weak(worst, result.energy_round_off)) {
    }
  } else if (result.status != Status::kNotConverged &&
             result.perturbation_error > (missed ? kResolved : kUnresolved)) {
    ++unresolved_;
  }
}

std::vector<std::string> Remarks::gather() const {
  const std::uint64_t unresolved = World::sum(unresolved_);
  const std::uint64_t below_round_off = World::sum(below_round_off_);
  // Positive numbers are in the order of their bits.
  const auto round_off =
      std::bit_cast<double>(World::greatest(std::bit_cast<std::uint64_t>(worst_round_off_.load())));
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
        tolerance_.value_or(0), counted(below_round_off, "run"), round_off));
  }
  return warnings;
}

}  // namespace pnsurvey
