// What can happen inside a step. An event is an equation, a direction and an outcome.
#pragma once

#include "kernel/trace.hpp"

namespace pnsurvey {

/// Beyond the escape radius an orbit is leaving only if r grows by this share of itself in a
/// radian. Otherwise rounding would decide for a start at its apoapsis.
inline constexpr double kLeastRise = 1e-9;

struct Event {
  double (*equation)(const Instant& at, const RunSpec& spec);
  int direction;  ///< 1 if that rises through 0, and −1 if it falls
  Status outcome = Status::kPending;
  /// If the event is at a given separation, the run's own method is taken exactly there.
  double RunSpec::*radius = nullptr;
  /// StepScreen knows which steps may hold it. Otherwise every step is traced.
  bool is_screened = false;
};

inline double outflow_at(const Instant& at, const RunSpec& /*spec*/) { return at.outflow(); }

inline constexpr std::array kEvents{
    Event{.equation = outflow_at, .direction = 1, .is_screened = true},   // the periapsis
    Event{.equation = outflow_at, .direction = -1, .is_screened = true},  // the apoapsis
    Event{[](const Instant& at, const RunSpec& spec) { return at.radius() - spec.plunge_radius; },
          -1, Status::kPlunged, &RunSpec::plunge_radius, true},
    Event{
        [](const Instant& at, const RunSpec& spec) { return at.radius() / spec.escape_radius - 1; },
        1, Status::kEscaped, &RunSpec::escape_radius, true},
    // An orbit that turns round beyond the escape radius.
    Event{[](const Instant& at, const RunSpec& spec) {
            return at.radius() > 1.000001 * spec.escape_radius
                       ? at.outflow() / sqrt(at.radius()) - kLeastRise
                       : -1;
          },
          1, Status::kEscaped, nullptr, true},
};
inline constexpr bool kTracesEveryStep = !std::ranges::all_of(kEvents, &Event::is_screened);

struct Occurrence {
  const Event* event;
  double time;  ///< from the trace's start
  Instant at;
  double slope;  ///< of its equation, roughly
};

/// Follows a trace from event to event.
class EventSearch {
 public:
  EventSearch(Trace& trace, const RunSpec& spec)
      : trace_(trace), spec_(spec), last_(trace.start()) {}

  /// The next one up to `limit`, if the trace gets that far.
  std::optional<Occurrence> next(double limit);
  /// Where the search stands.
  [[nodiscard]] const Instant& last() const { return last_; }

 private:
  [[nodiscard]] bool happens(const Event& event, const Instant& by) const;
  void narrow(const Event& event, double& x, Instant& there) const;

  Trace& trace_;
  const RunSpec& spec_;
  Instant last_;
  double x_ = 1;
  std::size_t node_ = Piece::kNodes + 1;  // the next to look at; the piece's end comes last
  int pieces_ = 0;
};

/// The range of r along an arc, up to the event that ends the run, if there is one.
struct ArcScan {
  double r_min, r_max;
  std::optional<Occurrence> ending;
};

/// An arc of hundreds of periods is followed only for the first of them.
ArcScan scan_arc(const PieceSolver& solver, const RunSpec& spec, const Instant& from,
                 double duration, double accuracy);

bool ends_in_plunge(const PieceSolver& solver, const RunSpec& spec, const Instant& from,
                    double duration);

}  // namespace pnsurvey
