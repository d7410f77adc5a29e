// A vector of orbits, on the widest instruction set that this translation unit is compiled for.
#pragma once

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
inline constexpr std::size_t kRegisterWidth = hn::MaxLanes(Register{});

template <std::size_t... I>
struct LaneMask {
  std::array<decltype(hn::FirstN(Register{}, 0)), sizeof...(I)> parts;

  PNSURVEY_INLINE static LaneMask of(decltype(parts) from) {
    LaneMask mask(false);
    mask.parts = from;
    return mask;
  }
  PNSURVEY_INLINE explicit LaneMask(bool value)
      : parts{((void)I, hn::FirstN(Register{}, value ? kRegisterWidth : 0))...} {}

  PNSURVEY_INLINE friend LaneMask operator&&(const LaneMask& a, const LaneMask& b) {
    return of({hn::And(a.parts[I], b.parts[I])...});
  }
  PNSURVEY_INLINE friend LaneMask operator||(const LaneMask& a, const LaneMask& b) {
    return of({hn::Or(a.parts[I], b.parts[I])...});
  }
  PNSURVEY_INLINE friend LaneMask operator!(const LaneMask& a) {
    return of({hn::Not(a.parts[I])...});
  }
  PNSURVEY_INLINE friend bool any(const LaneMask& a) {
    auto merged = a.parts[0];
    ((merged = hn::Or(merged, a.parts[I])), ...);
    return !hn::AllFalse(Register{}, merged);
  }
  PNSURVEY_INLINE friend bool all(const LaneMask& a) {
    auto merged = a.parts[0];
    ((merged = hn::And(merged, a.parts[I])), ...);
    return hn::AllTrue(Register{}, merged);
  }
  friend bool get_lane(const LaneMask& a, std::size_t lane) {
    std::array<std::uint8_t, 8> bits{};
    hn::StoreMaskBits(Register{}, a.parts[lane / kRegisterWidth], bits.data());
    return ((bits[0] >> (lane % kRegisterWidth)) & 1) != 0;
  }
};

/// Several registers side by side: their independent chains of operations hide each other's
/// latency. Every operation is lane by lane, so the number of registers changes no bit.
template <std::size_t... I>
struct LanesOf {
  using Plain = LanesOf;
  using Scalar = double;
  using Mask = LaneMask<I...>;
  using Part = decltype(hn::Zero(Register{}));
  using L = const LanesOf&;
  static constexpr std::size_t kWidth = sizeof...(I) * kRegisterWidth;
  static constexpr bool kHasFma = HWY_NATIVE_FMA != 0;
  static constexpr bool kFuses = true;

  std::array<Part, sizeof...(I)> parts;

  LanesOf() = default;
  PNSURVEY_INLINE LanesOf(double x) : parts{((void)I, hn::Set(Register{}, x))...} {}
  PNSURVEY_INLINE explicit LanesOf(decltype((void)I, Part{})... from) : parts{from...} {}

  PNSURVEY_INLINE friend LanesOf add(L a, L b) {
    return LanesOf(hn::Add(a.parts[I], b.parts[I])...);
  }
  PNSURVEY_INLINE friend LanesOf subtract(L a, L b) {
    return LanesOf(hn::Sub(a.parts[I], b.parts[I])...);
  }
  PNSURVEY_INLINE friend LanesOf multiply(L a, L b) {
    return LanesOf(hn::Mul(a.parts[I], b.parts[I])...);
  }
  PNSURVEY_INLINE friend LanesOf divide(L a, L b) {
    return LanesOf(hn::Div(a.parts[I], b.parts[I])...);
  }
  PNSURVEY_INLINE friend LanesOf mul_add(L a, L b, L c) {
    return LanesOf(hn::MulAdd(a.parts[I], b.parts[I], c.parts[I])...);
  }
  PNSURVEY_INLINE friend LanesOf mul_sub(L a, L b, L c) {
    return LanesOf(hn::MulSub(a.parts[I], b.parts[I], c.parts[I])...);
  }
  PNSURVEY_INLINE friend LanesOf neg_mul_add(L a, L b, L c) {
    return LanesOf(hn::NegMulAdd(a.parts[I], b.parts[I], c.parts[I])...);
  }
  PNSURVEY_INLINE friend LanesOf negate(L a) { return LanesOf(hn::Neg(a.parts[I])...); }
  PNSURVEY_INLINE friend LanesOf abs(L a) { return LanesOf(hn::Abs(a.parts[I])...); }
  PNSURVEY_INLINE friend LanesOf sqrt(L a) { return LanesOf(hn::Sqrt(a.parts[I])...); }
  PNSURVEY_INLINE friend LanesOf log(L a) { return LanesOf(hn::Log(Register{}, a.parts[I])...); }

  PNSURVEY_INLINE friend std::pair<LanesOf, LanesOf> sin_cos(L angle) {
    // Highway's functions hold only to 39000 rad, and an azimuth grows without bound.
    constexpr double kTurn = 2 * std::numbers::pi;
    constexpr double kTurnRemainder = 2.4492935982947064e-16;
    const LanesOf turns(hn::Round(multiply(angle, 1 / kTurn).parts[I])...);
    const LanesOf rest = angle - turns * kTurn - turns * kTurnRemainder;
    return {LanesOf(hn::Sin(Register{}, rest.parts[I])...),
            LanesOf(hn::Cos(Register{}, rest.parts[I])...)};
  }

  PNSURVEY_INLINE friend Mask operator<(L a, L b) {
    return Mask::of({hn::Lt(a.parts[I], b.parts[I])...});
  }
  PNSURVEY_INLINE friend Mask operator<=(L a, L b) {
    return Mask::of({hn::Le(a.parts[I], b.parts[I])...});
  }
  PNSURVEY_INLINE friend Mask operator>(L a, L b) { return b < a; }
  PNSURVEY_INLINE friend Mask operator>=(L a, L b) { return b <= a; }

  PNSURVEY_INLINE friend LanesOf select(const Mask& mask, L yes, L no) {
    return LanesOf(hn::IfThenElse(mask.parts[I], yes.parts[I], no.parts[I])...);
  }

  friend double get_lane(L a, std::size_t lane) {
    double value = 0;
    std::memcpy(&value, reinterpret_cast<const char*>(&a) + lane * sizeof value, sizeof value);
    return value;
  }
  friend void set_lane(LanesOf& a, std::size_t lane, long double value) {
    const auto rounded = static_cast<double>(value);
    std::memcpy(reinterpret_cast<char*>(&a) + lane * sizeof rounded, &rounded, sizeof rounded);
  }
};

template <std::size_t... I>
LanesOf<I...> lanes_of(std::index_sequence<I...>);

template <std::size_t Registers = 1>
using Lanes = decltype(lanes_of(std::make_index_sequence<Registers>{}));

}  // namespace HWY_NAMESPACE
}  // namespace pnsurvey
