#include "kernel/prospects.hpp"

#include <cmath>

#include "kernel/events.hpp"
#include "kernel/step_choice.hpp"
#include "pnsurvey/model/elements.hpp"
#include "pnsurvey/model/spin_variables.hpp"

namespace pnsurvey {
namespace {

bool can_end(const KernelSettings& settings, Method method, const RunSpec& spec, double step) {
  if (spec.end_time <= kMostSteps * step) return true;
  // Regularised steps grow with the distance, and shrink with an inspiral's period.
  const OrbitPair<long double> orbit = orbit_of(spec.start);
  const auto period = static_cast<double>(newtonian_period(orbit));
  const double from_start =
      std::max(1.0, period / (7 * radian_time(as_cartesian<double>(spec.start))));
  return method.info().is_regularised() && std::isfinite(spec.end_time) &&
         (!std::isfinite(period) ||
          paced_duration(settings.model, spec) <= kMostSteps * step * sqrt(from_start));
}

}  // namespace

bool can_start(const KernelSettings& settings, Method method, const RunSpec& spec, double step) {
  const auto fits = [&](std::size_t spin) {
    return !settings.canonical_spins || Canonical::can_hold(vec3_at(spec.start, spin));
  };
  return fits(kSpins) && fits(kSpins + 3) && std::isfinite(step) && step > 0 && spec.end_time > 0 &&
         can_end(settings, method, spec, step);
}

/// Without spins the motion is integrable, and so is Kerr's. At the very edge of plunge the steps'
/// own errors would still make a deviation grow for good.
double megno_limit(const KernelSettings& settings, const RunSpec& spec) {
  const bool spins =
      std::ranges::any_of(std::span(spec.start).subspan(kSpins), [](auto x) { return x != 0; });
  const bool is_kerr = settings.model.is_eob && !settings.model.extra && spec.binary.eta() <= 1e-8;
  return spins && !is_kerr ? settings.stop_at_megno : kUnbounded;
}

bool has_escaped(const Reading& now, const RunSpec& spec) {
  return now.r > spec.escape_radius && now.radial_rate * sqrt(now.r) > kLeastRise;
}

/// It ends at its end time, or when radiation has taken its angular momentum L.
double share_done(Pace pace, const RunSpec& spec, const Reading& now) {
  const auto [q, p] = orbit_of(spec.start);
  const auto l_squared = static_cast<double>(dot(cross(q, p), cross(q, p)));
  const auto [x, y, z] = now.radiated_momentum;
  const double lost = std::hypot(x, y, z) / sqrt(l_squared);
  const double of_time = now.time / spec.end_time;
  if (!(lost > 0 && lost < 1)) return std::min(of_time, 1.0);
  // By Peters, a circle has a time of L⁸ left, and its radius is L².
  const double power = pace == Pace::kUniform ? 8 : (pace == Pace::kRadius ? 6 : 5);
  const double inside_plunge = std::min(std::pow(spec.plunge_radius / l_squared, power / 2), 0.9);
  const double of_inspiral = -std::expm1(power * std::log1p(-lost)) / (1 - inside_plunge);
  return std::min(std::max(of_time, of_inspiral), 1.0);
}

}  // namespace pnsurvey
