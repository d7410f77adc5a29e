// A close look at one step of one run: its orbit is followed in short steps, whatever the run's
// own.
#pragma once

#include "kernel/lane_vector.hpp"

namespace pnsurvey {

/// Beyond the escape radius an orbit is leaving only if r grows by this share of itself, in a piece
/// of an arc or in a radian. Otherwise rounding would decide for a start at its apoapsis.
inline constexpr double kLeastRise = 1e-9;

struct ArcScan {
  double r_min, r_max;             ///< up to the crossing, if there is one
  Status fate = Status::kPending;  ///< or plunged, or escaped
  /// The crossing, with its time from the arc's start. An orbit that turns round beyond the escape
  /// radius escapes at that turn, and has no radius here.
  Goal crossing = {};
};

/// An arc of dozens of periods is followed only for the first of them.
ArcScan scan_arc(TermSet terms, const RunSpec& spec, const Cartesian<double>& from,
                 double duration);

}  // namespace pnsurvey
