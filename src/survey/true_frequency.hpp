// Starts from a frequency for which the average over the orbit is not good enough.
#pragma once

#include "kernel/run.hpp"

namespace pnsurvey {

/// What to ask `from_orbital_frequency` for, so that the motion has this mean frequency. That is
/// the frequency itself, unless a spin may resonate with the orbit. Then trial runs find it, in
/// some milliseconds, and with the same bits on every instruction set. `spec` gives the binary, its
/// spins and its plunge radius.
long double frequency_to_aim_at(const Model& model, const RunSpec& spec, double frequency,
                                double eccentricity, double mean_anomaly);

}  // namespace pnsurvey
