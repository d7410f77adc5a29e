// One suite over every method.
#include <span>

#include "pnsurvey/diagnostics/chaos.hpp"
#include "pnsurvey/diagnostics/invariants.hpp"
#include "pnsurvey/integrate/integrator.hpp"
#include "pnsurvey/number/dual.hpp"
#include "support/catch.hpp"
#include "support/orbits.hpp"

namespace pnsurvey::test {
namespace {

constexpr Binary kBinary{0.6, 1.5, Precession::kPhysical};

/// A method, and the model that it is tried on.
struct Trial : Method {
  Model model = kEveryTerm;

  [[nodiscard]] std::string name() const {
    return Method::name() + (model.is_eob ? " on eob" : "");
  }
};

/// The effective-one-body model is slow to evaluate here, so it gets each family up to an order.
std::vector<Trial> trials(int highest_eob_order) {
  std::vector<Trial> all;
  for (const Method& method : known_methods()) {
    all.push_back(Trial{method});
    if (method.order <= highest_eob_order) all.push_back({method, Model::eob()});
  }
  return all;
}

template <class T, class Spin = Spinor>
struct Orbit {
  System<Plain<T>, Spin> system;
  Phase<T, Spin> phase;
  Integrator<T, Spin> integrator;
  Plain<T> lambda;

  explicit Orbit(const Trial& trial, Plain<T> flow_lambda = 0.5)
      : system(trial.model, kBinary, kGenericStart), integrator(trial), lambda(flow_lambda) {
    phase.set(0, kGenericStart);
  }

  Orbit& advance(Plain<T> h, int steps) {
    bool converged = true;
    for (int k = 0; k < steps; ++k) {
      converged = integrator.step(system, phase, {h, lambda, true, k > 0}).converged && converged;
    }
    REQUIRE(converged);
    return *this;
  }

  [[nodiscard]] Cartesian<Plain<T>> state() const { return system.cartesian(values_of(phase.z)); }

  /// Fixes the constants of regularised time, so that changes to the state leave them alone.
  Orbit& anchor(Method method) {
    anchor_clock(method.info().pace, system, phase, true);
    return *this;
  }
};

Real fitted_slope(std::span<const std::array<Real, 2>> points) {
  Real mean_x = 0;
  for (const auto& [x, y] : points) mean_x += x / points.size();
  Real covariance = 0;
  Real variance = 0;
  for (const auto& [x, y] : points) {
    covariance += (x - mean_x) * y;
    variance += (x - mean_x) * (x - mean_x);
  }
  return covariance / variance;
}

TEST_CASE("every method has its order") {
  constexpr Real kTime = 300;
  const auto solve = [](const Model& model) {
    return Orbit<Real>({{Family::kFcrk, 16}, model}).advance(kTime / 200, 200);
  };
  const std::array exact{solve(kEveryTerm), solve(Model::eob())};
  for (const Trial& method : trials(4)) {
    if (method.order > 16) continue;  // see the next test
    std::vector<std::array<Real, 2>> points;
    const bool regularised = method.info().is_regularised();
    const int fewest = method.order <= 4 ? 40 : regularised && method.order > 12 ? 3 : 5;
    for (int steps = fewest; steps < 200; steps += 1 + steps / 8) {
      const Orbit<Real> orbit = Orbit<Real>(method).advance(kTime / steps, steps);
      // Regularised steps end at a time of their own, which is part of their answer.
      Orbit<Real> truth = exact[method.model.is_eob ? 1 : 0];
      if (regularised) truth.advance((orbit.phase.clock.time - kTime) / 8, 8);
      const Real error = distance(orbit.state(), truth.state());
      if (error < (method.order <= 10 ? 1e-14 : 1e-16)) break;  // round-off is near 1e-17
      points.push_back({log(kTime / steps), log(error)});
    }
    CAPTURE(method.name());
    REQUIRE(points.size() >= 3);
    // The highest orders meet round-off before they are quite asymptotic.
    const std::size_t fitted = fewest == 3 ? points.size() : 3;
    CHECK(abs(fitted_slope(std::span(points).last(fitted)) - method.order) <
          (method.order <= 10 ? 0.2 : 0.9));
  }
}

// Above order 16 no step that converges is both asymptotic and clear of round-off. But those
// methods differ from the lower ones only by their tableau, and its order follows from these
// conditions (Butcher's B(2s) and C(s)).
TEST_CASE("every tableau has the order of Gauss's method, and is exactly symplectic") {
  for (std::size_t stages = 1; stages <= kMostStages; ++stages) {
    const GaussTableau<Real> tableau(stages);
    const GaussTableau<double> rounded(stages);
    const auto moment = [&](std::size_t power, const auto& factor) {
      Real total = 0;
      for (std::size_t j = 0; j < stages; ++j) {
        total += factor(j) * tableau.weights[j] * std::pow(tableau.nodes[j], power - 1);
      }
      return total * power;
    };
    CAPTURE(stages);
    for (std::size_t power = 1; power <= 2 * stages; ++power) {
      CHECK(abs(moment(power, [](std::size_t) { return 1; }) - 1) < 1e-17);
      for (std::size_t i = 0; i < stages && power <= stages; ++i) {
        const Real integral = moment(power, [&](std::size_t j) { return tableau.mu[i][j]; });
        CHECK(abs(integral - std::pow(tableau.nodes[i], power)) < 1e-17);
        CHECK(Real(rounded.mu[i][power - 1]) + rounded.mu[power - 1][i] == 1);
      }
    }
  }
}

TEST_CASE("each of the highest orders is far more exact than the one before") {
  for (const Family family : {Family::kTfcrk, Family::kTirk}) {
    Real before = 0;
    for (int order = 16; order <= 24; order += 2) {
      const Orbit<Real> orbit = Orbit<Real>(Trial{{family, order}}).advance(100, 3);
      const Real time = orbit.phase.clock.time;
      const Real error = distance(
          orbit.state(), Orbit<Real>(Trial{{Family::kFcrk, 16}}).advance(time / 300, 300).state());
      CAPTURE(Method{family, order}.name(), error, before);
      if (order > 16) CHECK(error < before / 4);
      before = error;
    }
  }
}

/// The symplectic form on two deviations. A spinor's pairs are (w, z) and (y, x), with weight 4/κ;
/// θ and ξ are a pair with weight 1/κ.
template <class Spin>
Real symplectic_form(const State<Real, Spin>& a, const State<Real, Spin>& b) {
  const auto pair = [&](std::size_t i, std::size_t j) { return a[i] * b[j] - a[j] * b[i]; };
  Real form = pair(0, 3) + pair(1, 4) + pair(2, 5);
  for (const std::size_t s : {kSpins, kSpins + Spin::kSize}) {
    form += (std::is_same_v<Spin, Canonical> ? pair(s, s + 1)
                                             : -4 * (pair(s, s + 3) + pair(s + 2, s + 1))) /
            kBinary.kappa();
  }
  return form;
}

TEMPLATE_TEST_CASE("every method's Jacobian is symplectic", "", Spinor, Canonical) {
  constexpr std::size_t kSize = kStateSize<TestType>;
  for (const Trial& method : trials(24)) {
    std::array<State<Real, TestType>, kSize> before{};
    std::array<State<Real, TestType>, kSize> after{};
    for (std::size_t k = 0; k < kSize; ++k) {
      Orbit<Dual<double>, TestType> orbit(method, 0.3);
      orbit.anchor(method);
      before[k][k] = 1;
      orbit.phase.z[k].derivative = 1;
      std::ranges::transform(orbit.advance(6, 3).phase.z, after[k].begin(),
                             &Dual<double>::derivative);
    }
    Real worst = 0;
    for (std::size_t i = 0; i < kSize; ++i) {
      for (std::size_t j = 0; j < i; ++j) {
        worst = std::max(worst, abs(symplectic_form<TestType>(after[i], after[j]) -
                                    symplectic_form<TestType>(before[i], before[j])));
      }
    }
    CAPTURE(method.name());
    CHECK(worst < 1e-13);
  }
}

TEST_CASE("every method's tangent map is the derivative of its step") {
  constexpr Real kShift = 1e-7;
  for (const Trial& method : trials(24)) {
    Orbit<Dual<double>> tangent(method);
    Orbit<Real> ahead(method);
    Orbit<Real> behind(method);
    tangent.anchor(method);
    for (Orbit<Real>* side : {&ahead, &behind}) side->anchor(method);
    for (std::size_t k = 0; k < kStateSize<Spinor>; ++k) {
      tangent.phase.z[k].derivative = 1;
      ahead.phase.z[k] += kShift;
      behind.phase.z[k] -= kShift;
    }
    tangent.advance(5, 4);
    ahead.advance(5, 4);
    behind.advance(5, 4);
    const Real delay = (ahead.phase.clock.time - behind.phase.clock.time) / (2 * kShift);
    CHECK(abs(tangent.phase.clock.time.derivative - delay) < 1e-10);
    for (std::size_t k = 0; k < kStateSize<Spinor>; ++k) {
      CAPTURE(method.name(), k);
      const Real slope = (ahead.phase.z[k] - behind.phase.z[k]) / (2 * kShift);
      CHECK(abs(tangent.phase.z[k].derivative - slope) < 1e-10);
    }
  }
}

TEST_CASE(
    "a core shortens TIRK's steps as stated, and changes neither the orbit nor its deviation") {
  const Trial method{{Family::kTirk, 16}};
  Orbit<Dual<double>> cored(method);
  cored.phase.clock.core = products(orbit_of(values_of(cored.phase.z))).qq;
  start_deviation(cored.phase, 0, 0);
  Orbit<Dual<double>> even(Trial{{Family::kIrk, 16}});
  even.phase.z = cored.phase.z;

  CHECK(abs(cored.advance(1e-6, 1).phase.clock.time.value / 0.5e-6 - 1) < 1e-6);
  even.advance(cored.advance(20, 30).phase.clock.time.value / 60, 60);
  CHECK(distance(cored.state(), even.state()) < 1e-12);
  const auto motion = cored.system.motion(values_of(cored.phase.z));
  CHECK(distance(deviation(cored.system, cored.phase, motion),
                 deviation(even.system, even.phase.z)) < 1e-9);
}

TEST_CASE("every method is reversible, but FCRK and TFCRK only with lambda = 1/2") {
  const auto miss = [](const Trial& method, Real lambda) {
    // Long enough for truncation to show at any order, as far as the sweeps converge.
    const Real h = method.family == Family::kTirk ? std::min(5 * method.order, 90)
                                                  : (method.order > 20 ? 7 : 5) * method.order;
    return distance(Orbit<Real>(method, lambda)
                        .advance(method.family == Family::kSemi ? 5 : h, 4)
                        .advance(method.family == Family::kSemi ? -5 : -h, 4)
                        .state(),
                    kGenericStart);
  };
  for (const Trial& method : trials(12)) {
    CAPTURE(method.name());
    CHECK(miss(method, 0.5) < 1e-16);
    if (method.info().uses_lambda) CHECK(miss(method, 0.1) > 1e-13);
  }
}

TEST_CASE("FCRK2 is Semi2") {
  const auto fcrk = Orbit<Real>(Trial{{Family::kFcrk, 2}}).advance(5, 100).state();
  CHECK(distance(fcrk, Orbit<Real>(Trial{{Family::kSemi, 2}}).advance(5, 100).state()) < 1e-16);
  CHECK(distance(fcrk, Orbit<Real>(Trial{{Family::kIrk, 2}}).advance(5, 100).state()) > 1e-3);
}

TEST_CASE("every method keeps J and the spins' lengths to round-off, and bounds its energy error") {
  constexpr int kSteps = 2000;
  for (const Trial& method : trials(4)) {
    Orbit<double> orbit(method);
    const double h = method.family == Family::kSemi ? 6 : 12;
    std::array<double, 2> energy_errors{};
    InvariantMonitor<double> monitor;
    monitor.start(orbit.system, orbit.phase.z, true);
    for (int step = 0; step < 5 * kSteps; ++step) {
      orbit.integrator.step(orbit.system, orbit.phase, {h, 0.5, true, step > 0});
      monitor.observe(orbit.system, orbit.phase.z);
      energy_errors[step < kSteps ? 0 : 1] = monitor.energy_error_max;
    }
    CAPTURE(method.name(), energy_errors[1] / energy_errors[0]);
    // A drift would show as a factor of 5. The highest orders are down at round-off.
    CHECK(energy_errors[1] < 1.3 * energy_errors[0] + kEpsilon<double>);
    CHECK(sqrt(monitor.momentum_error_squared_max) < 1e-13);
    for (const std::size_t spin : {kSpins, kSpins + 3}) {
      const Vec3<double> end = vec3_at(orbit.state(), spin);
      const Vec3<Real> start = vec3_at(kGenericStart, spin);
      CHECK(abs(sqrt(dot(end, end) / dot(start, start)) - 1) < 1e-13);
    }
  }
}

TEST_CASE("a step that cannot converge says so and leaves the state alone") {
  Orbit<double> orbit(Trial{{Family::kIrk, 4}});
  const auto before = orbit.phase.z;
  const StepOutcome<double> outcome = orbit.integrator.step(orbit.system, orbit.phase, {5000});
  CHECK_FALSE(outcome.converged);
  CHECK(outcome.batch_sweeps <= Convergence<double, Spinor>::kMostSweeps);
  CHECK(orbit.phase.z == before);
  CHECK_THROWS(Integrator<double>({Family::kSemi, 10}));
}

}  // namespace
}  // namespace pnsurvey::test
