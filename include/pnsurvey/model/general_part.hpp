// The part of H that is a function of `Projections`, outside the methods' innermost loops.
#pragma once

#include "pnsurvey/model/eob/hamiltonian.hpp"
#include "pnsurvey/model/model.hpp"
#include "pnsurvey/model/terms.hpp"

namespace pnsurvey {

/// The whole of H, or H − H_N.
enum class Part { kWhole, kPerturbation };

/// The gradient of a Hamiltonian in regularised time, where β = −2E is one more variable.
template <class T>
struct RegularisedGradient {
  Cartesian<T> by_state;
  T by_beta;
};

/// What the gradient of g(r) (H − E) has besides g ∇H: `rate` (H − `energy`) Q, with rate = g′/r.
template <class T>
struct RadialPull {
  T rate, energy;
};

template <class P>
class GeneralPart {
 public:
  explicit GeneralPart(const Model& model, bool with_extra = true)
      : terms_(model.terms),
        eob_(model.is_eob),
        extra_(with_extra ? model.extra : nullptr),
        any_(terms_.any() || eob_ || extra_),
        is_all_((eob_ || extra_) && !OptionalTerms<AllTerms<P>>(model.terms).any()) {}

  void set(std::size_t lane, const Binary& binary) {
    terms_.set(lane, binary);
    if (eob_) eob_.set(lane, Symbols::values(binary));
    if (extra_) extra_.set(lane, Symbols::values(binary));
  }

  [[nodiscard]] PNSURVEY_FORMULA bool any() const { return __builtin_expect(any_, 0); }
  /// Whether the perturbation has no other part.
  [[nodiscard]] PNSURVEY_FORMULA bool is_all() const { return __builtin_expect(is_all_, 0); }

  /// At z, where u is 1/r.
  template <class T>
  PNSURVEY_HOT Slope<T> slope(const Cartesian<T>& z, const T& u) const {
    const Projections<T> at = projections(z, u);
    ProjectionSum<T> sum = eob_     ? sum_of(eob_, at)
                           : extra_ ? sum_of(extra_, at)
                                    : ProjectionSum<T>{};
    if (terms_.any() || (eob_ && extra_)) sum = with_the_rest(sum, at);
    return slope_from(sum, z, u);
  }

  // What the methods' loops call. All arguments are by value, so that the callers' can live in
  // registers.

  template <class T>
  PNSURVEY_OUTLINE Slope<T> slope_of_copy(Cartesian<T> z, T u) const {
    return slope(z, u);
  }

  template <class T>
  PNSURVEY_HOT Cartesian<T> gradient(Part part, Cartesian<T> z, T u, T scale,
                                     RadialPull<T> pull) const {
    auto [energy, result] = slope(z, u);
    const auto [q, p] = orbit_of(z);
    if (part == Part::kWhole) {
      energy += 0.5 * dot(p, p) - u;
      put_orbit<T>(result, {add_scaled(vec3_at(result, kPosition), T(u * u * u), q),
                            sum(vec3_at(result, kMomentum), p)});
    }
    PNSURVEY_UNROLL
    for (T& x : result) x = x * scale;
    put_vec3(result, kPosition,
             add_scaled(vec3_at(result, kPosition), T(pull.rate * (energy - pull.energy)), q));
    return result;
  }

  template <class T, class Arc>
  Slope<T> slope_at_end(Cartesian<T> z, const Arc& arc, const T& scale) const {
    const OrbitPair<T> change = arc.change(orbit_of(z));
    put_orbit<T>(z, {sum(vec3_at(z, kPosition), change.q), sum(vec3_at(z, kMomentum), change.p)});
    Slope<T> there = slope(z, arc.inverse_radius());
    PNSURVEY_UNROLL
    for (T& x : there.gradient) x = x * scale;
    return there;
  }

  template <class T>
  PNSURVEY_HOT Cartesian<T> added_to(Cartesian<T> result, Cartesian<T> z, T u, T scale,
                                     T pull_rate) const {
    const Slope<T> more = slope(z, u);
    PNSURVEY_UNROLL
    for (std::size_t k = 0; k < result.size(); ++k) result[k] += scale * more.gradient[k];
    const T pull = pull_rate * more.energy;
    put_vec3(result, kPosition,
             add_scaled(vec3_at(result, kPosition), pull, vec3_at(z, kPosition)));
    return result;
  }

  template <class T, class Arc>
  PNSURVEY_HOT Cartesian<T> pulled_back(Cartesian<T> z, Arc arc, P scale) const {
    Cartesian<T> result = slope_at_end<T>(z, arc, scale).gradient;
    put_orbit(result, arc.pull_back(orbit_of(z), orbit_of(result)));
    return result;
  }

  template <class T, class Arc>
  PNSURVEY_HOT RegularisedGradient<T> regularised(Cartesian<T> z, Arc arc, P scale) const {
    auto [value, result] = slope_at_end<T>(z, arc, scale * arc.radius());
    const auto [by_start, by_beta] = arc.pull_back(orbit_of(z), orbit_of(result), scale * value);
    put_orbit(result, by_start);
    return {result, by_beta};
  }

 private:
  template <class T>
  PNSURVEY_OUTLINE ProjectionSum<T> with_the_rest(ProjectionSum<T> sum, Projections<T> at) const {
    terms_.add_to(sum, at);
    if (!eob_ || !extra_) return sum;
    const auto [energy, partial] = sum_of(extra_, at);
    auto both = as_list(partial);
    for (std::size_t k = 0; k < kProjections; ++k) both[k] += as_list(sum.partial)[k];
    return {sum.energy + energy, as_projections(both)};
  }

  OptionalTerms<GeneralTerms<P>> terms_;
  formula::BuiltInRoutine<P, eob::HamiltonianSource> eob_;
  formula::Routine<P> extra_;
  bool any_, is_all_;
};

}  // namespace pnsurvey
