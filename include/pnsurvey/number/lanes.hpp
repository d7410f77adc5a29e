// A vector of orbits, on the widest instruction set that this translation unit is compiled for.
#pragma once

// A vector of SVE or RVV has no size, so no structure can hold one. NEON serves on such processors.
#ifndef HWY_DISABLED_TARGETS
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#endif
// On ARM, Highway would mark its operations as needing the AES instructions, for a dispatch that is
// not used here, and GCC would then refuse to inline them. This is its switch for that dispatch.
#if defined(__aarch64__) && !defined(TOOLCHAIN_MISS_SYS_AUXV_H)
#define TOOLCHAIN_MISS_SYS_AUXV_H
#endif
#include <hwy/highway.h>
// Highway's contrib headers need highway.h first.
#include <hwy/contrib/math/math-inl.h>

#include <array>
#include <cstring>
#include <numbers>

#include "pnsurvey/number/fused.hpp"

namespace pnsurvey {
// One namespace per instruction set, so that the linker never mixes their code.
inline namespace HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Register = hn::ScalableTag<double>;

struct LaneMask {
  using Raw = decltype(hn::FirstN(Register{}, 0));
  Raw raw;

  PNSURVEY_INLINE LaneMask(Raw from) : raw(from) {}
  PNSURVEY_INLINE explicit LaneMask(bool value)
      : raw(hn::FirstN(Register{}, value ? hn::MaxLanes(Register{}) : 0)) {}

  PNSURVEY_INLINE friend LaneMask operator&&(LaneMask a, LaneMask b) {
    return hn::And(a.raw, b.raw);
  }
  PNSURVEY_INLINE friend LaneMask operator||(LaneMask a, LaneMask b) {
    return hn::Or(a.raw, b.raw);
  }
  PNSURVEY_INLINE friend LaneMask operator!(LaneMask a) { return hn::Not(a.raw); }
  PNSURVEY_INLINE friend bool any(LaneMask a) { return !hn::AllFalse(Register{}, a.raw); }
  PNSURVEY_INLINE friend bool all(LaneMask a) { return hn::AllTrue(Register{}, a.raw); }

  friend bool get_lane(LaneMask a, std::size_t lane) {
    std::array<std::uint8_t, 8> bits{};
    hn::StoreMaskBits(Register{}, a.raw, bits.data());
    return ((bits[lane / 8] >> (lane % 8)) & 1) != 0;
  }
};

/// No operation here lets one lane affect the bits of another.
struct Lanes {
  using Plain = Lanes;
  using Scalar = double;
  using Mask = LaneMask;
  using Raw = decltype(hn::Zero(Register{}));
  static constexpr std::size_t kWidth = hn::MaxLanes(Register{});
  static constexpr bool kHasFma = HWY_NATIVE_FMA != 0;
  static constexpr bool kFuses = true;

  // Never changed through a const Lanes. But GCC 12 keeps const aggregates in memory instead of
  // registers, and does not count one with a mutable member as const.
  mutable Raw raw;

#if HWY_ARCH_X86
  Lanes() = default;
#else
  // NEON's vector has a constructor that leaves it undefined, even in `Lanes{}`, which must be
  // zero.
  PNSURVEY_INLINE Lanes() : raw(hn::Zero(Register{})) {}
#endif
  PNSURVEY_INLINE Lanes(Raw from) : raw(from) {}
  PNSURVEY_INLINE Lanes(double x) : raw(hn::Set(Register{}, x)) {}

  PNSURVEY_INLINE friend Lanes add(Lanes a, Lanes b) { return hn::Add(a.raw, b.raw); }
  PNSURVEY_INLINE friend Lanes subtract(Lanes a, Lanes b) { return hn::Sub(a.raw, b.raw); }
  PNSURVEY_INLINE friend Lanes multiply(Lanes a, Lanes b) { return hn::Mul(a.raw, b.raw); }
  PNSURVEY_INLINE friend Lanes divide(Lanes a, Lanes b) { return hn::Div(a.raw, b.raw); }
  PNSURVEY_INLINE friend Lanes mul_add(Lanes a, Lanes b, Lanes c) {
    return hn::MulAdd(a.raw, b.raw, c.raw);
  }
  PNSURVEY_INLINE friend Lanes mul_sub(Lanes a, Lanes b, Lanes c) {
    return hn::MulSub(a.raw, b.raw, c.raw);
  }
  PNSURVEY_INLINE friend Lanes neg_mul_add(Lanes a, Lanes b, Lanes c) {
    return hn::NegMulAdd(a.raw, b.raw, c.raw);
  }
  PNSURVEY_INLINE friend Lanes negate(Lanes a) { return hn::Neg(a.raw); }
  PNSURVEY_INLINE friend Lanes abs(Lanes a) { return hn::Abs(a.raw); }
  PNSURVEY_INLINE friend Lanes sqrt(Lanes a) { return hn::Sqrt(a.raw); }
  PNSURVEY_INLINE friend Lanes floor(Lanes a) { return hn::Floor(a.raw); }
  friend Lanes log(Lanes a) { return hn::Log(Register{}, a.raw); }
  friend Lanes atan(Lanes a) { return hn::Atan(Register{}, a.raw); }
  friend Lanes exp(Lanes a) {
    // Highway's function holds to here. Beyond, the result is infinite, and NaN stays NaN.
    return select(a <= 706, hn::Exp(Register{}, select(a < -800, -800, a).raw),
                  multiply(a, kInfinity<double>));
  }

  PNSURVEY_INLINE friend std::pair<Lanes, Lanes> sin_cos(Lanes angle) {
    // Highway's functions hold only to 39000 rad, and an azimuth grows without bound.
    constexpr double kTurn = 2 * std::numbers::pi;
    constexpr double kTurnRemainder = 2.4492935982947064e-16;
    const Lanes turns = hn::Round(multiply(angle, 1 / kTurn).raw);
    const Lanes rest = angle - turns * kTurn - turns * kTurnRemainder;
    return {hn::Sin(Register{}, rest.raw), hn::Cos(Register{}, rest.raw)};
  }

  PNSURVEY_INLINE friend Mask operator<(Lanes a, Lanes b) { return hn::Lt(a.raw, b.raw); }
  PNSURVEY_INLINE friend Mask operator<=(Lanes a, Lanes b) { return hn::Le(a.raw, b.raw); }
  PNSURVEY_INLINE friend Mask operator>(Lanes a, Lanes b) { return b < a; }
  PNSURVEY_INLINE friend Mask operator>=(Lanes a, Lanes b) { return b <= a; }

  PNSURVEY_INLINE friend Lanes select(Mask mask, Lanes yes, Lanes no) {
    return hn::IfThenElse(mask.raw, yes.raw, no.raw);
  }

  friend double get_lane(const Lanes& a, std::size_t lane) {
    double value = 0;
    std::memcpy(&value, reinterpret_cast<const char*>(&a) + lane * sizeof value, sizeof value);
    return value;
  }
  friend void set_lane(Lanes& a, std::size_t lane, long double value) {
    const auto rounded = static_cast<double>(value);
    std::memcpy(reinterpret_cast<char*>(&a) + lane * sizeof rounded, &rounded, sizeof rounded);
  }
};

}  // namespace HWY_NAMESPACE
}  // namespace pnsurvey
