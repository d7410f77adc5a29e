// The PieceSolver of one number type: Picard's iteration at Chebyshev's nodes. The nodes fill the
// lanes of the vectors, and every sum over them has one order, so the width changes no bit.
#pragma once

#include "kernel/piece.hpp"
#include "pnsurvey/integrate/kepler_drift.hpp"
#include "pnsurvey/number/dual.hpp"

namespace pnsurvey {

template <class P>
class PicardSolver final : public PieceSolver {
 public:
  explicit PicardSolver(const Model& model) : system_(model) {}

  void set(const RunSpec& spec) override {
    for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) {
      system_.set(lane, spec.binary, spec.start);
    }
  }

  double solve(const Instant& start, double duration, double accuracy, bool with_deviation,
               Piece& piece) const override {
    piece.has_deviation = with_deviation;
    return with_deviation ? solve_as<Dual<P>>(start, duration / 2, accuracy, piece)
                          : solve_as<P>(start, duration / 2, accuracy, piece);
  }

 private:
  static constexpr std::size_t kNodes = Piece::kNodes;
  static constexpr std::size_t kVectors = kNodes / kLaneCount<P>;
  static constexpr std::size_t kSize = kComponentNames.size();
  static constexpr int kMostSweeps = 24;

  /// One quantity at every node.
  using Row = std::array<P, kVectors>;
  /// The state's components, and then the deviation's.
  using Rows = std::array<Row, 2 * kSize>;

  struct Work {
    Rows values, rates;
    Row energy, loss_rate, angle_rate;
  };

  PNSURVEY_HOT static Row times(const Piece::Matrix& matrix, const Row& row) {
    Row sum{};
    for (std::size_t j = 0; j < kNodes; ++j) {
      const P value = number_at<double>(row, j);
      for_each_index<kVectors>(
          [&](auto v) PNSURVEY_LAMBDA { sum[v] += value * number_at<P>(matrix[j], v); });
    }
    return sum;
  }

  static Row integrated(double start, double half, const Row& rates) {
    Row row = times(Piece::rule().to_integrals, rates);
    for (P& x : row) x = start + half * x;
    return row;
  }

  template <class T>
  PNSURVEY_HOT void evaluate(Work& work, std::size_t v) const {
    Cartesian<T> z;
    for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA {
      value_of(z[k]) = work.values[k][v];
      if constexpr (kIsDual<T>) z[k].derivative = work.values[kSize + k][v];
    });
    const OrbitPair<T> orbit = orbit_of(z);
    const T u = inverse_radius(dot(orbit.q, orbit.q));
    const Slope<T> slope = system_.hamiltonian().slope(z, u);
    const Cartesian<T>& by = slope.gradient;  // Clang 14 cannot capture a structured binding
    OrbitPair<T> motion{vec3_at(by, kMomentum), opposite(vec3_at(by, kPosition))};
    work.loss_rate[v] = 0;
    if (system_.has_forces()) {
      const OrbitPair<T> force = system_.force_at(z, u);
      const auto plain = [](const OrbitPair<T>& x) PNSURVEY_LAMBDA {
        return OrbitPair<P>{values_of(x.q), values_of(x.p)};
      };
      work.loss_rate[v] = system_.losses(plain(orbit), plain(force), plain(motion), 1).energy;
      motion = {sum(motion.q, force.q), sum(motion.p, force.p)};
    }
    Cartesian<T> rates;
    put_orbit(rates, motion);
    for_each_index<2>([&](auto body) PNSURVEY_LAMBDA {
      const std::size_t first = kSpins + 3 * body;
      put_vec3(rates, first,
               combine(system_.kappa(), cross(vec3_at(by, first), vec3_at(z, first))));
    });
    for_each_index<kSize>([&](auto k) PNSURVEY_LAMBDA {
      work.rates[k][v] = value_of(rates[k]);
      if constexpr (kIsDual<T>) work.rates[kSize + k][v] = rates[k].derivative;
    });
    work.energy[v] = value_of(slope.energy);
    const Vec3<P> swept = cross(values_of(orbit.q), values_of(motion.q));
    work.angle_rate[v] = value_of(u) * value_of(u) * sqrt(dot(swept, swept));
  }

  template <class T>
  static void guess(const Instant& start, double half, Work& work) {
    for (std::size_t v = 0; v < kVectors; ++v) {
      Phase<T, Spinor> phase;
      for (std::size_t k = 0; k < kSpins; ++k) {
        phase.z[k] = start.state[k];
        if constexpr (kIsDual<T>) phase.z[k].derivative = start.deviation[k];
      }
      kepler_drift(phase, P(half * (1 + number_at<P>(Piece::rule().nodes, v))));
      for (std::size_t k = 0; k < kSize; ++k) {
        work.values[k][v] = k < kSpins ? value_of(phase.z[k]) : P(start.state[k]);
        work.values[kSize + k][v] = start.deviation[k];
        if constexpr (kIsDual<T>) {
          if (k < kSpins) work.values[kSize + k][v] = phase.z[k].derivative;
        }
      }
    }
  }

  /// One over the size of Q, P and each spin, squared.
  static std::array<double, 4> weights_at(const Cartesian<double>& z) {
    const auto square = [&](std::size_t k) { return dot(vec3_at(z, k), vec3_at(z, k)); };
    const auto of_spin = [&](std::size_t k) { return square(k) > 1e-280 ? 1 / square(k) : 0; };
    return {1 / square(kPosition), 1 / (square(kMomentum) + 1 / sqrt(square(kPosition))),
            of_spin(kSpins), of_spin(kSpins + 3)};
  }

  /// Integrates the rates of the state (`first` = 0) or of the deviation, and returns the greatest
  /// squared change. The velocity takes in the new momentum at once, which halves the sweeps.
  PNSURVEY_OUTLINE static double update(Work& work, std::size_t first,
                                        const Cartesian<double>& start, double half,
                                        double mobility, const std::array<double, 4>& weights) {
    Row changes{};
    for (std::size_t k = kSize; k-- > 0;) {
      const Row fresh = integrated(start[k], half, work.rates[first + k]);
      for (std::size_t v = 0; v < kVectors; ++v) {
        const P change = fresh[v] - work.values[first + k][v];
        changes[v] += weights[k / 3] * change * change;
        if (k / 3 == 1) work.rates[first + k - 3][v] += mobility * change;
      }
      work.values[first + k] = fresh;
    }
    double greatest = 0;
    for (std::size_t j = 0; j < kNodes; ++j) {
      const auto change = number_at<double>(changes, j);
      greatest = std::isnan(change) ? kUnbounded : std::max(greatest, change);
    }
    return greatest;
  }

  template <class T>
  double solve_as(const Instant& start, double half, double accuracy, Piece& piece) const {
    const std::array<double, 4> weights = weights_at(start.state);
    Work work;
    guess<T>(start, half, work);
    double mobility = 1;
    for (int sweep = 0;; ++sweep) {
      for (std::size_t v = 0; v < kVectors; ++v) evaluate<T>(work, v);
      if (sweep == 0) mobility = mobility_at(work);
      const double change = update(work, 0, start.state, half, mobility, weights);
      if constexpr (kIsDual<T>) update(work, kSize, start.deviation, half, mobility, weights);
      if (change < 16 * accuracy * accuracy) break;
      if (sweep == kMostSweeps || !(change < 100)) return kUnbounded;
    }
    write(work, start, half, piece);
    double tail = 0;
    for (std::size_t k = 0; k < kSize; ++k) {
      const double last = piece.series[kNodes - 1].state[k];
      const double before = piece.series[kNodes - 2].state[k] / 4;
      tail += weights[k / 3] * (last * last + before * before);
    }
    return sqrt(tail) / 4;  // the terms fall by more than that
  }

  /// Velocity over momentum, in the middle.
  static double mobility_at(const Work& work) {
    double along = 0;
    double square = 0;
    for (std::size_t k = 0; k < 3; ++k) {
      const auto p = number_at<double>(work.values[kMomentum + k], kNodes / 2);
      along += p * number_at<double>(work.rates[k], kNodes / 2);
      square += p * p;
    }
    return square > 0 ? std::clamp(along / square, 0.0, 2.0) : 1;
  }

  PNSURVEY_OUTLINE static void write(const Work& work, const Instant& start, double half,
                                     Piece& piece) {
    std::size_t place = 0;
    const auto put = [&](const Row& values) {
      // Without what all nodes share, rounding leaves less in the higher terms.
      const auto base = number_at<double>(values, kNodes / 2);
      Row varying = values;
      for (P& x : varying) x -= base;
      const Row series = times(Piece::rule().to_series, varying);
      for (std::size_t j = 0; j < kNodes; ++j) {
        put_number(piece.nodes[j], place, number_at<double>(values, j));
        put_number(piece.series[j], place, number_at<double>(series, j) + (j == 0 ? base : 0));
      }
      ++place;
    };
    const auto put_integral = [&](const Row& values, const Row& rates) {
      double change = 0;
      for (std::size_t j = 0; j < kNodes; ++j) {
        change += Piece::rule().to_end[j] * number_at<double>(rates, j);
      }
      put_number(piece.end, place, number_at<double>(start, place) + half * change);
      put(values);
    };
    for (std::size_t k = 0; k < kSize; ++k) put_integral(work.values[k], work.rates[k]);
    for (std::size_t k = 0; k < 3; ++k) put(work.rates[k]);
    put(work.energy);
    put_integral(integrated(start.radiated, half, work.loss_rate), work.loss_rate);
    put_integral(integrated(start.angle, half, work.angle_rate), work.angle_rate);
    for (std::size_t k = kSize; piece.has_deviation && k < 2 * kSize; ++k) {
      put_integral(work.values[k], work.rates[k]);
    }
  }

  System<P> system_;
};

template <class P>
std::unique_ptr<PieceSolver> make_piece_solver(const Model& model) {
  return std::make_unique<PicardSolver<P>>(model);
}

}  // namespace pnsurvey
