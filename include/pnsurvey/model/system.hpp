// The equations of motion in one choice of spin variables, and the state they act on.
#pragma once

#include <algorithm>

#include "pnsurvey/model/eob/radiation.hpp"
#include "pnsurvey/model/hamiltonian.hpp"
#include "pnsurvey/model/spin_variables.hpp"
#include "pnsurvey/number/compensated.hpp"
#include "pnsurvey/number/record.hpp"

namespace pnsurvey {

template <class Spin>
inline constexpr std::size_t kStateSize = kSpins + 2 * Spin::kSize;

/// Q, P and the variables of both spins.
template <class T, class Spin>
using State = std::array<T, kStateSize<Spin>>;

/// The time of a state, and the constants by which regularised methods measure it.
template <class T>
struct Clock {
  T time = 0;
  Plain<T> carry = 0;
  T energy = 0;             ///< E in g(r) (H − E)
  Plain<T> start_pace = 0;  ///< g at the start; 0 until a regularised method has seen the state
  Plain<T> core = 0;        ///< see core_factor

  PNSURVEY_FORMULA void add(const T& elapsed) { add_compensated(time, carry, elapsed); }
  /// The time that is left until `goal`.
  [[nodiscard]] PNSURVEY_FORMULA Plain<T> until(const Plain<T>& goal) const {
    return goal - value_of(time) - carry;
  }
};

/// What forces have carried off.
template <class P>
struct Losses {
  P energy = 0;
  Vec3<P> momentum{0, 0, 0};  ///< angular

  PNSURVEY_FORMULA void add(const Losses& more) {
    energy += more.energy;
    momentum = sum(momentum, more.momentum);
  }
};

/// A state that is summed with compensation: `carry` holds the digits that `z` cannot.
template <class T, class Spin>
struct Phase {
  State<T, Spin> z{};
  State<Plain<T>, Spin> carry{};
  Clock<T> clock{};
  Losses<Plain<T>> lost{};
  Plain<T> angle = 0;  ///< ∫ |Q × dQ/dt| / r² dt, over the steps that were asked to measure it

  PNSURVEY_FORMULA void add(const State<T, Spin>& change) {
    PNSURVEY_UNROLL
    for (std::size_t k = 0; k < z.size(); ++k) add_compensated(z[k], carry[k], change[k]);
  }

  /// The same without its deviation.
  [[nodiscard]] Phase<Plain<T>, Spin> values() const {
    Phase<Plain<T>, Spin> plain;
    plain.take_values(*this);
    return plain;
  }

  /// Takes all of `other` but its deviation.
  template <class Number>
  void take_values(const Phase<Number, Spin>& other) {
    copy_values(z, other.z);
    carry = other.carry;
    value_of(clock.time) = value_of(other.clock.time);
    value_of(clock.energy) = value_of(other.clock.energy);
    clock.carry = other.clock.carry;
    clock.start_pace = other.clock.start_pace;
    clock.core = other.clock.core;
    lost = other.lost;
    angle = other.angle;
  }

  /// Takes the lanes in `mask` from `other`.
  void take(const Mask<T>& mask, const Phase& other) { blend<Plain<T>>(*this, mask, other); }

  /// Multiplies the deviation.
  void scale_deviation(const Plain<T>& factor) {
    for (T& x : z) x.derivative = x.derivative * factor;
    for (T* x : {&clock.time, &clock.energy}) x->derivative = x->derivative * factor;
  }

  /// Starts a lane at `start`, with no deviation.
  void set(std::size_t lane, const Cartesian<long double>& start) {
    clear_lane<Plain<T>>(*this, lane);
    set_orbit(lane, start);
    for (std::size_t body = 0; body < 2; ++body) {
      const auto spin = Spin::from_vector(vec3_at(start, kSpins + 3 * body));
      for (std::size_t k = 0; k < Spin::kSize; ++k) {
        put(lane, kSpins + body * Spin::kSize + k, spin[k]);
      }
    }
  }

  /// Q and P alone.
  void set_orbit(std::size_t lane, const Cartesian<long double>& start) {
    for (std::size_t k = 0; k < kSpins; ++k) put(lane, k, start[k]);
  }

 private:
  void put(std::size_t lane, std::size_t k, long double value) {
    set_lane(value_of(z[k]), lane, value);
    set_lane(carry[k], lane, value - static_cast<Scalar<T>>(value));
  }
};

template <class P, class Spin = Spinor>
class System {
 public:
  PNSURVEY_OUTLINE explicit System(const Model& model, const Binary& binary = {},
                                   const Cartesian<long double>& start = {})
      : hamiltonian_(model),
        forces_(model.is_eob ? TermSet() : model.terms),
        eob_force_(model.is_eob && model.radiates()),
        has_forces_(forces_.any() || eob_force_) {
    for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) set(lane, binary, start);
  }

  void set(std::size_t lane, const Binary& binary, const Cartesian<long double>& start) {
    set_binary(lane, binary);
    set_spins(lane, start);
  }

  PNSURVEY_OUTLINE void set_binary(std::size_t lane, const Binary& binary) {
    hamiltonian_.set(lane, binary);
    forces_.set(lane, binary);
    eob_force_.set(lane, binary);
    set_lane(kappa_, lane, binary.kappa());
  }

  /// `start` supplies the lengths of the spins, which are constants of the motion.
  void set_spins(std::size_t lane, const Cartesian<long double>& start) {
    for (std::size_t body = 0; body < 2; ++body) {
      const Vec3<long double> spin = vec3_at(start, kSpins + 3 * body);
      const long double length = sqrt(dot(spin, spin));
      set_lane(spin_length_[body], lane, length);
      const auto weights = Spin::weights(length);
      for (std::size_t k = 0; k < Spin::kSize; ++k) {
        set_lane(spin_weights_[body * Spin::kSize + k], lane, weights[k]);
      }
    }
  }

  [[nodiscard]] const Hamiltonian<P>& hamiltonian() const { return hamiltonian_; }
  [[nodiscard]] PNSURVEY_FORMULA bool has_forces() const {
    return __builtin_expect(has_forces_, 0);
  }
  [[nodiscard]] PNSURVEY_FORMULA bool forces_need_spins() const {
    return static_cast<bool>(eob_force_);
  }
  [[nodiscard]] const P& spin_length(std::size_t body) const { return spin_length_[body]; }
  [[nodiscard]] const P& kappa() const { return kappa_; }
  [[nodiscard]] const auto& spin_weights() const { return spin_weights_; }

  template <class T>
  PNSURVEY_FORMULA Cartesian<T> cartesian(const State<T, Spin>& z) const {
    Cartesian<T> result;
    put_vec3(result, kPosition, vec3_at(z, kPosition));
    put_vec3(result, kMomentum, vec3_at(z, kMomentum));
    put_vec3(result, kSpins, Spin::to_vector(spin_of<0>(z), spin_length_[0]));
    put_vec3(result, kSpins + 3, Spin::to_vector(spin_of<1>(z), spin_length_[1]));
    return result;
  }

  /// Hamilton's equations: dz/dt, given the gradient of a Hamiltonian in Cartesian variables.
  template <class T>
  PNSURVEY_FORMULA State<T, Spin> rates(const State<T, Spin>& z,
                                        const Cartesian<T>& gradient) const {
    State<T, Spin> result;
    for_each_index<3>([&](auto k) PNSURVEY_LAMBDA {
      result[kPosition + k] = gradient[kMomentum + k];
      result[kMomentum + k] = -gradient[kPosition + k];
    });
    for_each_index<2>([&](auto body) PNSURVEY_LAMBDA {
      const auto spin = Spin::rates(spin_of<body>(z), spin_length_[body],
                                    vec3_at(gradient, kSpins + 3 * body), kappa_);
      for_each_index<Spin::kSize>(
          [&](auto k) PNSURVEY_LAMBDA { result[kSpins + body * Spin::kSize + k] = spin[k]; });
    });
    return result;
  }

  /// `scale` times dz/dt under the whole Hamiltonian or its perturbation, where u is 1/r.
  /// Forces are not included.
  template <Part Which = Part::kWhole, class T>
  PNSURVEY_FORMULA State<T, Spin> field(const State<T, Spin>& z, const T& u, const P& scale) const {
    return rates(z, hamiltonian_.template gradient<Which>(cartesian(z), u, scale));
  }

  /// What the forces add to dQ/dt and dP/dt, were there no spins.
  template <class T>
  PNSURVEY_FORMULA OrbitPair<T> force(const OrbitPair<T>& at, const T& u) const {
    Cartesian<T> z{};
    put_orbit(z, at);
    return force_at(z, u);
  }

  template <class T>
  PNSURVEY_FORMULA OrbitPair<T> force_at(const Cartesian<T>& z, const T& u) const {
    OrbitPair<T> total{{0, 0, 0}, {0, 0, 0}};
    if (eob_force_) {
      total.p = eob_force_(z, u);
    } else {
      forces_.add_to(total, orbit_of(z), u);
    }
    return total;
  }

  template <class T, class Scale>
  PNSURVEY_FORMULA void add_forces(State<T, Spin>& change, const State<T, Spin>& z, const T& u,
                                   const Scale& scale) const {
    if (!has_forces()) return;
    const OrbitPair<T> more = force_at(cartesian(z), u);
    put_orbit<T>(change, {add_scaled(vec3_at(change, kPosition), scale, more.q),
                          add_scaled(vec3_at(change, kMomentum), scale, more.p)});
  }

  /// What the forces carry off in a short `time`, in which the orbit changes by `change`.
  [[nodiscard]] PNSURVEY_FORMULA Losses<P> losses(const OrbitPair<P>& at, const P& u,
                                                  const OrbitPair<P>& change, const P& time) const {
    return losses(at, force(at, u), change, time);
  }
  [[nodiscard]] PNSURVEY_FORMULA static Losses<P> losses(const OrbitPair<P>& at,
                                                         const OrbitPair<P>& force,
                                                         const OrbitPair<P>& change,
                                                         const P& time) {
    const auto& [on_q, on_p] = force;
    // The change holds the gradient of H, and the force, which does no work on itself.
    return {dot(change.p, on_q) - dot(change.q, on_p),
            combine(time, sum(cross(at.p, on_q), cross(on_p, at.q)))};
  }

  /// The whole of dz/dt, for use outside the methods' loops.
  [[nodiscard]] PNSURVEY_OUTLINE State<P, Spin> motion(const State<P, Spin>& z) const {
    const P u = inverse_radius(products(orbit_of(z)).qq);
    State<P, Spin> result = field(z, u, 1);
    add_forces(result, z, u, P(1));
    return result;
  }

  /// The change of the variables for a small change of Q, P, S1 and S2 that keeps the spins'
  /// lengths.
  [[nodiscard]] State<P, Spin> change(const State<P, Spin>& z,
                                      const Cartesian<P>& cartesian) const {
    State<P, Spin> result;
    put_orbit(result, orbit_of(cartesian));
    for_each_index<2>([&](auto body) {
      const auto spin =
          Spin::change(spin_of<body>(z), spin_length_[body], vec3_at(cartesian, kSpins + 3 * body));
      std::ranges::copy(spin, &result[kSpins + body * Spin::kSize]);
    });
    return result;
  }

 private:
  template <std::size_t Body, class T>
  PNSURVEY_FORMULA static std::array<T, Spin::kSize> spin_of(const State<T, Spin>& z) {
    std::array<T, Spin::kSize> spin;
    for_each_index<Spin::kSize>(
        [&](auto k) PNSURVEY_LAMBDA { spin[k] = z[kSpins + Body * Spin::kSize + k]; });
    return spin;
  }

  Hamiltonian<P> hamiltonian_;
  OptionalTerms<Forces<P>> forces_;
  eob::RadiationForce<P> eob_force_;
  bool has_forces_;
  P kappa_{};
  std::array<P, 2> spin_length_{};
  std::array<P, 2 * Spin::kSize> spin_weights_{};
};

}  // namespace pnsurvey
