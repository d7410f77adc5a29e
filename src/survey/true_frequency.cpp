#include "survey/true_frequency.hpp"

#include <numbers>

#include "kernel/instruction_set.hpp"
#include "kernel/run_list.hpp"
#include "pnsurvey/model/orbital_frequency.hpp"

namespace pnsurvey {
namespace {

constexpr double kFullTurn = 2 * std::numbers::pi;
/// A spin that turns faster than this, beside the orbit, would set a trial's cost and hardly its
/// result.
constexpr long double kFastestSpinFollowed = 6;
/// A correction below this moves no resonance, and needs no further trial.
constexpr double kSmallCorrection = 3e-4;
constexpr int kMostTrials = 4;

/// Whether the average may miss by more than about 8e-4, on an orbit of angular momentum l. The
/// limits enclose the misses of a sweep over masses, spins, separations, e and c.
bool may_resonate(const Binary& binary, const SpinPair& spins, long double l, double e) {
  // General relativity turns no spin faster than the periapsis.
  if (binary.precession == Precession::kPhysical) return false;
  long double in_plane = 0;  // of S0, at most
  long double fastest = 0;
  bool keeps_pace = false;
  for (std::size_t body = 0; body < 2; ++body) {
    const Vec3<long double>& spin = spins[body];
    const long double length = sqrt(dot(spin, spin));
    if (length == 0) continue;
    const long double turn = radial::spin_turn(binary, body, l);
    in_plane += sqrt(spin.x * spin.x + spin.y * spin.y) / binary.mass_fraction(body);
    fastest = std::max(fastest, turn);
    // In step with the orbit, a spin can trade all of its length with L.
    keeps_pace = keeps_pace || (turn > 0.3L && turn < 3.2L && length > 6e-5L * binary.kappa() * l);
  }
  // In step with the periapsis, it trades through the quadrupole of S0. From c = 1 up, that takes
  // an eccentric orbit and a mass ratio above 2.2.
  const bool may_follow = binary.c < 1 || (e > 0.05 && binary.eta() < 0.215L);
  const long double quadrupole = in_plane * binary.inverse_c_power(2) / (l * l);
  return in_plane > 0 && (keeps_pace || (may_follow && fastest > 0.19L && quadrupole > 0.019L));
}

Model without_radiation(Model model) {
  const TermSet all = std::exchange(model.terms, {});
  for (std::size_t k = 0; k < kTermNames.size(); ++k) {
    const auto term = static_cast<Term>(k);
    if (term != Term::kRadiation && all.contains(term)) model.terms.insert(term);
  }
  return model;
}

/// The range of a run's relative miss, as its mean is taken over more and more orbits.
struct Misses {
  double least = kUnbounded, greatest = -kUnbounded;

  [[nodiscard]] double middle() const { return (least + greatest) / 2; }
  [[nodiscard]] double worst() const { return std::max(abs(least), abs(greatest)); }
};

/// None if the orbit does not last.
std::optional<Misses> measure_misses(const Model& model, RunSpec spec, double frequency) {
  KernelSettings settings;
  settings.model = model;
  settings.frequencies = true;
  settings.energy_tolerance = 1e-4;
  Misses misses;
  double done = 0;
  double sum = 0;
  for (const double orbits : {16, 16, 32, 64}) {
    spec.end_time = orbits * kFullTurn / frequency;
    RunList list({spec});
    // Every build has the scalar kernel, and its bits do not depend on the processor.
    kScalarKernel.run(settings, Method{Family::kTirk, 8}, list);
    const RunResult& run = list.results().front();
    if (run.status != Status::kOk) return std::nullopt;
    const double rate = std::isfinite(run.radial_period)
                            ? (kFullTurn + run.periastron_advance) / run.radial_period
                            : run.orbital_phase / run.t_final;
    sum += orbits * (rate / frequency - 1);
    done += orbits;
    misses = {std::min(misses.least, sum / done), std::max(misses.greatest, sum / done)};
    spec.start = as_cartesian<long double>(run.final_state);
  }
  return misses;
}

}  // namespace

long double frequency_to_aim_at(const Model& model, const RunSpec& spec, double frequency,
                                double eccentricity, double mean_anomaly) {
  SpinPair spins{vec3_at(spec.start, kSpins), vec3_at(spec.start, kSpins + 3)};
  const long double l = sqrt(kepler_semi_major_axis(frequency) * (1 - eccentricity * eccentricity));
  if (!may_resonate(spec.binary, spins, l, eccentricity)) return frequency;

  RunSpec trial;
  trial.binary = spec.binary;
  trial.plunge_radius = spec.plunge_radius;
  for (std::size_t body = 0; body < 2; ++body) {
    if (radial::spin_turn(spec.binary, body, l) > kFastestSpinFollowed) spins[body] = {0, 0, 0};
    put_vec3(trial.start, kSpins + 3 * body, spins[body]);
  }
  const Model conservative = without_radiation(model);
  long double aim = frequency;
  long double best = frequency;
  double least_miss = kUnbounded;
  for (int trials = 0; trials < kMostTrials; ++trials) {
    put_orbit(trial.start, from_orbital_frequency(conservative, trial.binary, aim, eccentricity,
                                                  mean_anomaly, spins));
    const std::optional<Misses> misses = measure_misses(conservative, trial, frequency);
    if (!misses) break;
    if (misses->worst() < least_miss) {
      least_miss = misses->worst();
      best = aim;
    }
    aim /= 1 + misses->middle();
    if (abs(misses->middle()) < kSmallCorrection) return aim;
  }
  return best;
}

}  // namespace pnsurvey
