// The ten deviations of one orbit from which its Lyapunov spectrum follows.
#pragma once

#include "kernel/run.hpp"

namespace pnsurvey {

/// Those of a spin of length zero are zero.
using Frame = std::array<Cartesian<double>, kExponents>;

/// Turning an orbit about x, y or z, or shifting it in time, gives another orbit. These deviations
/// need no integration. One that the method does not respect is zero.
inline constexpr std::size_t kSymmetries = 4;
using Symmetries = std::array<Cartesian<double>, kSymmetries>;

/// How much a deviation of the frame has of each symmetry, and then of each integrated deviation.
template <class Number>
using Recipe = std::array<Number, kSymmetries + kExponents>;

/// A frame is renewed when a deviation has grown by this factor. The map is symplectic, so none has
/// shrunk by more, and the shortest loses five digits at most.
inline constexpr double kLongestInFrame = 300;
/// A spin's deviation is measured against its length, but against no less than this. The exponents
/// are in absolute lengths, and relative ones would lose the digits of a short spin's.
inline constexpr double kLeastSpinScale = 1e-2;
/// The frame's steps need not reach round-off: no error of theirs enters the orbit.
inline constexpr double kSpectrumSlack = 1e4;

/// Unit vectors along Q and P, then two normal to each spin.
Frame starting_frame(const Cartesian<long double>& start);

/// At the state z, which moves at the rate `flow`.
Symmetries symmetries_at(const Cartesian<double>& z, const Cartesian<double>& flow, bool rotations);

/// Replaces the frame by Q of its QR factorisation, and returns ln |R_kk|: NaN for a zero
/// deviation.
std::array<double, kExponents> orthonormalise(Frame& frame);

struct RenewedFrame {
  std::array<double, kExponents> stretches;  ///< ln |R_kk|
  Frame integrated;                          ///< usually six, and then zeros
  std::array<Recipe<double>, kExponents> recipes;
};

/// Orthonormalises a frame at the state z, and splits it into the symmetries and the rest.
///
/// Lengths are relative to Q, P and the spins here, so that a deviation does not seem to grow
/// merely because of the units. The product of all the R is that of the last factorisation's
/// metric.
RenewedFrame renew(Frame frame, const Cartesian<double>& z, const Symmetries& symmetries);

/// The deviation of the frame that has this recipe.
Cartesian<double> combine(const Recipe<double>& recipe, const Symmetries& symmetries,
                          const Frame& integrated);

}  // namespace pnsurvey
