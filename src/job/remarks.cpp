#include "job/remarks.hpp"

#include <fmt/format.h>

#include <bit>

#include "parallel/world.hpp"
#include "pnsurvey/model/orbit.hpp"
#include "support/text.hpp"

namespace pnsurvey {
namespace {

/// By Newton's energy it would be faster than light far away. Truncated kinetic terms allow that.
bool ran_away(const RunResult& result, double c) {
  if (result.status == Status::kPlunged || result.final_state.empty()) return false;
  const auto z = as_cartesian<double>(result.final_state);
  const OrbitProducts<double> orbit = products(orbit_of(z));
  return orbit.pp - 2 / sqrt(orbit.qq) > c * c;
}

}  // namespace

void Remarks::note(const RunResult& result, double c) {
  if (!is_newtonian_ && ran_away(result, c)) ++runaways_;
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
  const std::uint64_t runaways = World::sum(runaways_);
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
  if (runaways > 0) {
    warnings.push_back(fmt::format(
        "{} ended faster than light: the post-Newtonian series has broken down, usually in a close "
        "passage, and the result describes no binary. A plunge_radius of about 6/c^2 ends such "
        "runs before that",
        counted(runaways, "run")));
  }
  return warnings;
}

}  // namespace pnsurvey
