#include "kernel/arc_scan.hpp"

#include "pnsurvey/diagnostics/invariants.hpp"
#include "pnsurvey/diagnostics/radius_profile.hpp"
#include "pnsurvey/integrate/irk.hpp"

namespace pnsurvey {
namespace {

constexpr int kOrder = 12;
constexpr double kLongestAngle = 0.4;  // the profile is then good to about 1e-9
constexpr int kMostPieces = 1000;

/// Where the profile passes `radius`, between a point on one side of it and one on the other.
double crossing(const RadiusProfile<double>& profile, double radius, double from, double to) {
  const bool ends_above = profile.at(to)[0] > radius;
  for (int halving = 0; halving < 50; ++halving) {
    const double middle = (from + to) / 2;
    ((profile.at(middle)[0] > radius) == ends_above ? to : from) = middle;
  }
  return to;
}

/// A short step, on which r turns at most once.
struct Piece {
  const RadiusProfile<double>& profile;
  double start_time, duration;

  /// Follows a stretch of it on which r only rises or only falls.
  void follow(double from, double to, const RunSpec& spec, ArcScan& scan) const {
    if (scan.fate != Status::kPending || from >= to) return;
    const double first = profile.at(from)[0];
    double last = profile.at(to)[0];
    const auto end = [&](Status fate, double radius) {
      const double x = radius > 0 ? crossing(profile, radius, from, to) : from;
      scan.fate = fate;
      scan.crossing = {start_time + duration * (x + 1) / 2, radius};
      last = first;
    };
    if (last < spec.plunge_radius) {
      end(Status::kPlunged, spec.plunge_radius);
    } else if (last >
               (first < spec.escape_radius ? spec.escape_radius : first * (1 + kLeastRise))) {
      end(Status::kEscaped, first < spec.escape_radius ? spec.escape_radius : 0);
    }
    scan.r_min = std::min(scan.r_min, last);
    scan.r_max = std::max(scan.r_max, last);
  }
};

}  // namespace

ArcScan scan_arc(TermSet terms, const RunSpec& spec, const Cartesian<double>& from,
                 double duration) {
  // Their tables take longer to make than a scan.
  thread_local Irk<double, Spinor> stepper(kOrder);
  thread_local RadiusProfile<double> profile(kOrder / 2);

  const auto start = as_cartesian<long double>(from);
  const System<double> system(terms, spec.binary, start);
  Phase<double, Spinor> phase;
  phase.set(0, start);
  InvariantMonitor<double> here;
  here.start(system, phase.z, true);

  ArcScan scan{here.r, here.r};
  double time = 0;
  double angle = kLongestAngle;
  for (int pieces = 0; pieces < kMostPieces && time < duration && scan.fate == Status::kPending;
       ++pieces) {
    const double h = std::min(duration - time, angle / sqrt(here.frequency_squared));
    const auto step_end = [h](const InvariantMonitor<double>& at) {
      return StepEnd<double>{at.r, h / 2 * at.radial_rate, h * h * at.frequency_squared};
    };
    Phase<double, Spinor> next = phase;
    const StepOutcome<double> outcome = stepper.step(system, next, {h});
    // A strong field or a fast spin shows in the sweeps.
    if (!outcome.converged || outcome.sweeps > 12) {
      angle /= 2;
      continue;
    }
    if (outcome.sweeps < 6) angle = std::min(2 * angle, kLongestAngle);
    phase = next;
    const StepEnd<double> first = step_end(here);
    here.observe(system, phase.z);
    const auto& radii = stepper.solver.memory().radii;
    const auto [low, high, error] = profile.turning_points(first, step_end(here), radii, true);
    profile.fit(first, step_end(here), radii);
    double turn = 1;
    if (low.found || high.found) turn = low.found ? low.x : high.x;
    const Piece piece{profile, time, h};
    piece.follow(-1, turn, spec, scan);
    piece.follow(turn, 1, spec, scan);
    time = h < duration - time ? time + h : duration;
  }
  return scan;
}

}  // namespace pnsurvey
