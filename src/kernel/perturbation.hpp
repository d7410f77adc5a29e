// What a run's model adds to Newton's problem, measured from H itself at places on its orbit.
#pragma once

#include <memory>

#include "kernel/run.hpp"

namespace pnsurvey {

/// Each place has the start's direction, plane and spins.
class Perturbation {
 public:
  /// It shares the equations of `other`, of the same model, if the binary is the same too.
  Perturbation(const Model& model, const RunSpec& spec, const Perturbation* other = nullptr);

  [[nodiscard]] double start_radius() const { return radius_; }
  [[nodiscard]] double start_energy() const;
  /// H at a separation r, with the starting L and no radial momentum.
  [[nodiscard]] double potential(double r) const;
  /// dr/dt over a radial momentum w there, by Newton's term and the formula. It is 1 unless that
  /// changes the kinetic energy, and 0 if it leaves none.
  [[nodiscard]] double mobility(double r, double w) const;
  /// The size of a term whose round-off is that of H at z, from how H scatters with z's last bits.
  [[nodiscard]] double noise_as_term(Cartesian<double> z) const;

  struct Size {
    double energy;       ///< of H − H_N
    double by_position;  ///< its gradient's length, times r
    double by_momentum;  ///< likewise, times |P|
    double precession;   ///< the rate of the faster spin
    double force;        ///< what is no gradient
  };
  /// At a separation r, with this momentum across N.
  [[nodiscard]] Size at(double r, double momentum) const;
  /// Likewise of the formula alone, with the starting L; zero without one.
  [[nodiscard]] Size of_formula(double r) const;
  [[nodiscard]] bool has_formula() const;

 private:
  struct Equations;

  [[nodiscard]] Cartesian<double> place(double r, double momentum) const;

  std::shared_ptr<const Equations> equations_;
  Cartesian<double> start_;
  Cartesian<double> unit_;  // at r = 1, with a momentum of 1 across N
  double radius_, angular_momentum_;
};

}  // namespace pnsurvey
