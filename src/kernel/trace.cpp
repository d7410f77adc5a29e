#include "kernel/trace.hpp"

namespace pnsurvey {
namespace {

/// x^(1/16), in operations that give the same bits on every processor.
double sixteenth_root(double x) { return sqrt(sqrt(sqrt(sqrt(x)))); }

}  // namespace

double radian_time(const Cartesian<double>& z) {
  const OrbitProducts<double> orbit = products(orbit_of(z));
  return sqrt(orbit.qq / (orbit.pp + 1 / sqrt(orbit.qq)));
}

bool Trace::advance(double limit) {
  // Each may halve the piece, and a steep fall can be a billion times quicker than its P suggests.
  constexpr int kMostTries = 48;
  if (!(end_ < limit)) return false;
  const Instant from = end_ > 0 ? piece_.end : start_;
  const double radian = radian_time(from.state);
  // The error goes with the 16th power of a piece's length, and a radian gives about round-off.
  if (end_ == 0) angle_ = sixteenth_root(accuracy_ / kRoundOff);
  for (int tries = 0; tries < kMostTries; ++tries) {
    // A short last piece would cost nearly as much as any other.
    const double pieces = std::ceil(0.9 * (limit - end_) / (angle_ * radian));
    const double end =
        pieces > 1 ? end_ + std::min(angle_ * radian / 0.9, (limit - end_) / pieces) : limit;
    if (!(end > end_)) break;
    const double error = solver_.solve(from, end - end_, accuracy_, with_deviation_, piece_);
    angle_ = (end - end_) / radian * std::clamp(0.85 * sixteenth_root(accuracy_ / error), 0.5, 1.5);
    piece_.duration = error <= accuracy_ ? end - end_ : 0;
    piece_.error = error;
    if (error <= accuracy_) {
      begin_ = std::exchange(end_, end);
      return true;
    }
  }
  return false;
}

}  // namespace pnsurvey
