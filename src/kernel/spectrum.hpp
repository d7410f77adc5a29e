// The ten deviations of one orbit from which its Lyapunov spectrum follows.
#pragma once

#include "kernel/run.hpp"

namespace pnsurvey {

/// Those of a spin of length zero are zero.
using Frame = std::array<Cartesian<double>, kExponents>;

/// A frame is orthonormalised when one of its deviations has grown this long. The map is
/// symplectic, so none has shrunk by more, and the shortest loses five digits at most.
inline constexpr double kLongestInFrame = 300;
/// The frame's steps need not reach round-off: no error of theirs enters the orbit.
inline constexpr double kSpectrumSlack = 1e4;

/// Unit vectors along Q and P, then two normal to each spin.
Frame starting_frame(const Cartesian<long double>& start);

/// Replaces the frame by Q of its QR factorisation, and returns ln |R_kk|: NaN for a zero
/// deviation.
std::array<double, kExponents> orthonormalise(Frame& frame);

}  // namespace pnsurvey
