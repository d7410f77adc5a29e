// Deviations besides the orbit's own, and the frame of the Lyapunov spectrum that ten of them make.
#pragma once

#include <span>

#include "kernel/spectrum.hpp"
#include "pnsurvey/diagnostics/chaos.hpp"
#include "pnsurvey/integrate/convergence.hpp"

namespace pnsurvey {

/// A copy of an orbit with another deviation. Flags are numbers too, so that this is a record.
template <class T, class Spin>
struct ExtraDeviation {
  using P = Plain<T>;

  Phase<T, Spin> phase;
  P continues = 0;
  P idle = 0;  ///< the symmetries have left it nothing to carry
  // Of the deviation of the spectrum's frame that has this one's number:
  P log_stretch = 0;  ///< the sum of ln R_kk
  Recipe<P> recipe{};
};

template <class P, std::size_t N>
std::array<double, N> in_lane(const std::array<P, N>& z, std::size_t lane) {
  std::array<double, N> values{};
  for (std::size_t k = 0; k < N; ++k) values[k] = static_cast<double>(get_lane(z[k], lane));
  return values;
}

/// Reads and renews the frame that the `members` carry, where the orbits are now.
template <class T, class Spin>
struct FrameKeeper {
  using P = Plain<T>;
  using Member = ExtraDeviation<T, Spin>;

  const System<P, Spin>& system;
  const State<T, Spin>& z;
  const State<P, Spin>& along;  ///< dz/dt, or zero with equal steps in time

  /// The sum of ln R_kk since the start.
  [[nodiscard]] std::array<double, kExponents> stretches(std::span<const Member> members,
                                                         std::size_t lane) const {
    Frame frame = frame_of(members, lane);
    std::array<double, kExponents> sums = orthonormalise(frame);
    for (std::size_t k = 0; k < kExponents; ++k) {
      sums[k] += static_cast<double>(get_lane(members[k].log_stretch, lane));
    }
    return sums;
  }

  /// Renews the frame in those of the `lanes` where a deviation has grown long, and returns them.
  [[nodiscard]] Mask<P> renew_skewed(std::span<Member> members, const Mask<P>& lanes) const {
    const RelativeNorm<P, Spin> norm(system, values_of(z));
    const auto share = [&](std::size_t body) {
      return smaller<P>(system.spin_length(body) * (1 / kLeastSpinScale), 1);
    };
    const std::array<P, 2> shares{share(0), share(1)};
    P longest = 0;
    for (const Member& member : members) {
      if (all(member.idle > 0)) break;
      State<P, Spin> v = derivatives_of(at_equal_time(member.phase, along));
      for (std::size_t k = kSpins; k < v.size(); ++k)
        v[k] = v[k] * shares[(k - kSpins) / Spin::kSize];
      longest = larger(longest, norm(v));
    }
    const Mask<P> skewed = lanes && longest > kLongestInFrame * kLongestInFrame;
    for (std::size_t lane = 0; lane < kLaneCount<P> && any(skewed); ++lane) {
      if (get_lane(skewed, lane)) hand_out(members, lane, frame_of(members, lane));
    }
    return skewed;
  }

  /// Builds the deviations anew. What rounding had put outside the ten dimensions goes with that,
  /// or it would outgrow the deviations that shrink.
  PNSURVEY_OUTLINE void hand_out(std::span<Member> members, std::size_t lane,
                                 const Frame& frame) const {
    const RenewedFrame renewed = renew(frame, state(lane), symmetries(lane));
    for (std::size_t k = 0; k < kExponents; ++k) {
      Member& member = members[k];
      const auto v = as_cartesian<P>(renewed.integrated[k]);
      const State<P, Spin> change = system.change(values_of(z), v);
      for (std::size_t n = 0; n < change.size(); ++n) {
        set_lane(member.phase.z[n].derivative, lane, get_lane(change[n], lane));
      }
      for (std::size_t n = 0; n < member.recipe.size(); ++n) {
        set_lane(member.recipe[n], lane, renewed.recipes[k][n]);
      }
      set_lane(member.phase.clock.time.derivative, lane, 0);
      set_lane(member.continues, lane, 0);
      set_lane(member.idle, lane, renewed.integrated[k] == Cartesian<double>{});
      set_lane(member.log_stretch, lane, get_lane(member.log_stretch, lane) + renewed.stretches[k]);
    }
  }

 private:
  [[nodiscard]] Cartesian<double> state(std::size_t lane) const {
    return in_lane(system.cartesian(values_of(z)), lane);
  }

  /// A method commutes with rotations only if its spin variables turn linearly. Equal steps in time
  /// have no `along`: they may be too coarse to carry the flow's direction into itself.
  [[nodiscard]] PNSURVEY_OUTLINE Symmetries symmetries(std::size_t lane) const {
    State<T, Spin> flowing = z;
    for (std::size_t k = 0; k < along.size(); ++k) flowing[k].derivative = along[k];
    return symmetries_at(state(lane), in_lane(deviation(system, flowing), lane),
                         std::is_same_v<Spin, Spinor>);
  }

  [[nodiscard]] PNSURVEY_OUTLINE Frame frame_of(std::span<const Member> members,
                                                std::size_t lane) const {
    Frame integrated{};
    for (std::size_t k = 0; k < kExponents; ++k) {
      integrated[k] = in_lane(deviation(system, members[k].phase, along), lane);
    }
    const Symmetries known = symmetries(lane);
    Frame frame{};
    for (std::size_t k = 0; k < kExponents; ++k) {
      frame[k] = combine(in_lane(members[k].recipe, lane), known, integrated);
    }
    return frame;
  }
};

}  // namespace pnsurvey
