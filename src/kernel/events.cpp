#include "kernel/events.hpp"

namespace pnsurvey {

bool EventSearch::happens(const Event& event, const Instant& by) const {
  return event.direction * event.equation(last_, spec_) <= 0 &&
         event.direction * event.equation(by, spec_) > 0;
}

/// Moves `there` back to just after the event, by the Illinois method.
void EventSearch::narrow(const Event& event, double& x, Instant& there) const {
  double low = x_;
  double before = event.direction * event.equation(last_, spec_);
  double after = event.direction * event.equation(there, spec_);
  int side = 0;
  for (int iteration = 0; iteration < 100 && x - low > 1e-14; ++iteration) {
    const double middle =
        std::clamp(low + (x - low) * before / (before - after), low + 4e-15, x - 4e-15);
    const Instant at = trace_.piece().at(middle);
    if (const double value = event.direction * event.equation(at, spec_); value > 0) {
      x = middle;
      there = at;
      after = value;
      if (std::exchange(side, 1) > 0) before /= 2;
    } else {
      low = middle;
      before = value;
      if (std::exchange(side, -1) < 0) after /= 2;
    }
  }
}

std::optional<Occurrence> EventSearch::next(double limit) {
  constexpr int kMostPieces = 4000;
  for (;; ++node_) {
    if (node_ > Piece::kNodes) {
      if (pieces_++ == kMostPieces || !trace_.advance(limit)) return std::nullopt;
      node_ = 0;
      x_ = -1;
    }
    const bool is_end = node_ == Piece::kNodes;
    double x = is_end ? 1 : Piece::rule().nodes[node_];
    Instant there = is_end ? trace_.piece().at(1) : trace_.piece().at_node(node_);
    // An event may uncover an earlier one: r is beyond a radius only round its turning point.
    const Event* first = nullptr;
    double slope = 0;
    for (int pass = 0; pass < (first == nullptr ? 1 : 2); ++pass) {
      for (const Event& event : kEvents) {
        if (&event == first || !happens(event, there)) continue;
        slope = (event.equation(there, spec_) - event.equation(last_, spec_)) /
                (trace_.time_at(x) - trace_.time_at(x_));
        narrow(event, x, there);
        first = &event;
      }
    }
    last_ = there;
    x_ = x;
    if (first != nullptr) return Occurrence{first, trace_.time_at(x), there, slope};
  }
}

ArcScan scan_arc(const PieceSolver& solver, const RunSpec& spec, const Instant& from,
                 double duration, double accuracy) {
  Trace trace(solver, from, accuracy);
  EventSearch search(trace, spec);
  ArcScan scan{from.radius(), from.radius(), std::nullopt};
  for (bool goes_on = true; goes_on;) {
    const std::optional<Occurrence> found = search.next(duration);
    if (found && found->event->outcome != Status::kPending) {
      scan.ending = found;
      break;
    }
    scan.r_min = std::min(scan.r_min, search.last().radius());
    scan.r_max = std::max(scan.r_max, search.last().radius());
    goes_on = found.has_value();
  }
  return scan;
}

bool ends_in_plunge(const PieceSolver& solver, const RunSpec& spec, const Instant& from,
                    double duration) {
  const ArcScan arc = scan_arc(solver, spec, from, duration, 1e-9);
  return arc.ending && arc.ending->event->outcome == Status::kPlunged;
}

}  // namespace pnsurvey
