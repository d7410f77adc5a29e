#include "kernel/perturbation.hpp"

#include "pnsurvey/model/system.hpp"

namespace pnsurvey {
namespace {

double length_of(const Vec3<double>& v) { return sqrt(dot(v, v)); }

PNSURVEY_HOT Slope<double> slope_of(const System<double>& system, const Cartesian<double>& z) {
  return system.hamiltonian().slope<Part::kPerturbation>(z, 1 / length_of(vec3_at(z, kPosition)));
}

PNSURVEY_HOT Perturbation::Size size_of(const System<double>& system, const Cartesian<double>& z) {
  const auto length = [](const Cartesian<double>& v, std::size_t first) {
    return length_of(vec3_at(v, first));
  };
  const double r = length(z, kPosition);
  const auto [energy, by] = slope_of(system, z);
  Perturbation::Size size{energy, r * length(by, kPosition),
                          length(z, kMomentum) * length(by, kMomentum), 0, 0};
  for (std::size_t body = 0; body < 2; ++body) {
    if (const Vec3<double> spin = vec3_at(z, kSpins + 3 * body); dot(spin, spin) == 0) continue;
    size.precession = std::max(size.precession, system.kappa() * length(by, kSpins + 3 * body));
  }
  if (system.has_forces()) size.force = length_of(system.force_at(z, 1 / r).p);
  // Where H is undefined, as it may be at a place that the orbit never has, it counts as strong.
  const double all =
      size.energy + size.by_position + size.by_momentum + size.precession + size.force;
  return std::isfinite(all) ? size : Perturbation::Size{0, 2 / r, 0, 0, 0};
}

}  // namespace

struct Perturbation::Equations {
  Equations(const Model& model, const Binary& of) : binary(of), whole(model, of) {
    if (!model.extra) return;
    Model alone;
    alone.extra = model.extra;
    formula = std::make_unique<System<double>>(alone, of);
  }
  [[nodiscard]] PNSURVEY_HOT double energy(const Cartesian<double>& z) const {
    return whole.hamiltonian().energy(z, inverse_radius(products(orbit_of(z)).qq));
  }

  Binary binary;
  System<double> whole;
  std::unique_ptr<System<double>> formula;
};

Perturbation::Perturbation(const Model& model, const RunSpec& spec, const Perturbation* other)
    : equations_(other != nullptr && other->equations_->binary == spec.binary
                     ? other->equations_
                     : std::make_shared<Equations>(model, spec.binary)),
      start_(as_cartesian<double>(spec.start)),
      unit_(start_),
      radius_(length_of(vec3_at(start_, kPosition))) {
  const Vec3<double> n = combine(1 / radius_, vec3_at(start_, kPosition));
  const Vec3<double> normal = cross(vec3_at(start_, kPosition), vec3_at(start_, kMomentum));
  angular_momentum_ = length_of(normal);
  Vec3<double> across = cross(normal, n);
  // A head-on fall has no plane, and any will do.
  if (!(dot(across, across) > 0)) {
    across = cross(abs(n.z) < 0.5 ? Vec3<double>{0, 0, 1} : Vec3<double>{1, 0, 0}, n);
  }
  put_orbit<double>(unit_, {n, combine(1 / length_of(across), across)});
}

Cartesian<double> Perturbation::place(double r, double momentum) const {
  Cartesian<double> z = unit_;
  const auto [n, across] = orbit_of(unit_);
  put_orbit<double>(z, {combine(r, n), combine(momentum, across)});
  return z;
}

double Perturbation::start_energy() const { return equations_->energy(start_); }

double Perturbation::potential(double r) const {
  return equations_->energy(place(r, angular_momentum_ / r));
}

double Perturbation::mobility(double r, double w) const {
  if (!has_formula()) return 1;
  Cartesian<double> z = place(r, angular_momentum_ / r);
  const Vec3<double> n = vec3_at(unit_, kPosition);
  put_vec3(z, kMomentum, add_scaled(vec3_at(z, kMomentum), w, n));
  const double ratio = dot(n, vec3_at(slope_of(*equations_->formula, z).gradient, kMomentum)) / w;
  if (std::isnan(ratio)) return 1;
  // So little is what rounding leaves of nothing.
  return 1 + ratio > 1e-12 ? 1 + ratio : 0;
}

double Perturbation::noise_as_term(Cartesian<double> z) const {
  const double energy = equations_->energy(z);
  double scatter = 0;
  for (std::size_t k = 0; k < kSpins; ++k) {
    z[k] *= 1 + kEpsilon<double>;
    scatter = std::max(scatter, abs(equations_->energy(z) - energy));
  }
  return scatter / kEpsilon<double>;
}

Perturbation::Size Perturbation::at(double r, double momentum) const {
  return size_of(equations_->whole, place(r, momentum));
}

bool Perturbation::has_formula() const { return equations_->formula != nullptr; }

Perturbation::Size Perturbation::of_formula(double r) const {
  return has_formula() ? size_of(*equations_->formula, place(r, angular_momentum_ / r)) : Size{};
}

}  // namespace pnsurvey
