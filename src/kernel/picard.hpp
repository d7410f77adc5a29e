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
    if (std::exchange(binary_, spec.binary) == spec.binary) return;
    for (std::size_t lane = 0; lane < kLaneCount<P>; ++lane) system_.set_binary(lane, binary_);
  }

  double solve(const Instant& start, double duration, double accuracy, bool with_deviation,
               Piece& piece) const override {
    piece.has_deviation = with_deviation;
    return with_deviation ? solve_as<Dual<P>>(start, duration / 2, accuracy, piece)
                          : solve_as<P>(start, duration / 2, accuracy, piece);
  }

  void interpolate(const Piece& piece, const Instants::Row& places,
                   Instants& instants) const override {
    for (std::size_t v = 0; v * kLaneCount<P> < instants.count; ++v) {
      sum_rows(piece, number_at<P>(places, v), piece.numbers(), instants.rows, v);
    }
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

  /// Three rows are summed at a time, so that no sum waits for its own last term.
  using Triple = std::array<Row, 3>;

  struct Work {
    Rows values, rates;
    Triple scalars;  // H, and the rates of the radiated energy and of the angle
  };

  /// The first `count` numbers of a piece at x go into the v-th vector of their rows.
  PNSURVEY_HOT static void sum_rows(const Piece& piece, const P& x, std::size_t count,
                                    std::span<Instants::Row> rows, std::size_t v) {
    const std::array<P, kNodes> basis = chebyshev_basis(x);
    for (std::size_t first = 0; first < count; first += 6) {
      const std::array<P, 6> sums = sum_series<6>(piece, first, basis);
      for_each_index<6>([&](auto n) PNSURVEY_LAMBDA { put_number(rows[first + n], v, sums[n]); });
    }
  }

  PNSURVEY_HOT static void apply(const Piece::Matrix& matrix, const Row* rows, Triple& product) {
    constexpr std::size_t kTogether = std::min<std::size_t>(kVectors, 4);
    for (std::size_t first = 0; first < kVectors; first += kTogether) {
      std::array<P, 3 * kTogether> sums{};
      for (std::size_t j = 0; j < kNodes; ++j) {
        for_each_index<3 * kTogether>([&](auto n) PNSURVEY_LAMBDA {
          sums[n] += P(number_at<double>(rows[n / kTogether], j)) *
                     number_at<P>(matrix[j], first + n % kTogether);
        });
      }
      for_each_index<3 * kTogether>(
          [&](auto n) PNSURVEY_LAMBDA { product[n / kTogether][first + n % kTogether] = sums[n]; });
    }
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
    work.scalars[1][v] = 0;
    if (system_.has_forces()) {
      const OrbitPair<T> force = system_.force_at(z, u);
      const auto plain = [](const OrbitPair<T>& x) PNSURVEY_LAMBDA {
        return OrbitPair<P>{values_of(x.q), values_of(x.p)};
      };
      work.scalars[1][v] = system_.losses(plain(orbit), plain(force), plain(motion), 1).energy;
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
    work.scalars[0][v] = value_of(slope.energy);
    const Vec3<P> swept = cross(values_of(orbit.q), values_of(motion.q));
    work.scalars[2][v] = value_of(u) * value_of(u) * sqrt(dot(swept, swept));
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

  /// Continues the series of the piece before, if that is a good guess. Its error is then nearly
  /// all at the far end, where it takes few sweeps to mend.
  static bool continue_series(const Piece& before, double half, Work& work) {
    constexpr double kLargestError = 0.1;
    const double stretch = 2 * half / before.duration;
    double growth = 2 + 4 * stretch;  // of each term over the one before
    for (std::size_t terms = 1; terms < kNodes; terms *= 2) growth *= growth;
    if (!(before.error * growth < kLargestError)) return false;
    Instants at;
    for (std::size_t v = 0; v < kVectors; ++v) {
      sum_rows(before, 1 + stretch * (1 + number_at<P>(Piece::rule().nodes, v)),
               before.has_deviation ? before.numbers() : kSize, at.rows, v);
      for (std::size_t k = 0; k < kSize; ++k) {
        work.values[k][v] = number_at<P>(at.rows[k], v);
        if (before.has_deviation) {
          work.values[kSize + k][v] = number_at<P>(at.rows[Instants::kDeviation + k], v);
        }
      }
    }
    return true;
  }

  /// One over the size of Q, P and each spin, squared.
  static std::array<double, 4> weights_at(const Cartesian<double>& z) {
    const auto square = [&](std::size_t k) { return dot(vec3_at(z, k), vec3_at(z, k)); };
    const auto of_spin = [&](std::size_t k) { return square(k) > 1e-280 ? 1 / square(k) : 0; };
    return {1 / square(kPosition), 1 / (square(kMomentum) + 1 / sqrt(square(kPosition))),
            of_spin(kSpins), of_spin(kSpins + 3)};
  }

  /// Integrates the rates of the state (`first` = 0) or of the deviation, and returns the squared
  /// change at each node. The velocity takes in the new momentum at once, which halves the sweeps.
  PNSURVEY_HOT static Row update(Work& work, std::size_t first, const Cartesian<double>& start,
                                 double half, double mobility,
                                 const std::array<double, 4>& weights) {
    Row changes{};
    for (std::size_t part = weights.size(); part-- > 0;) {
      const std::size_t x = first + 3 * part;
      Triple integrals;
      apply(Piece::rule().to_integrals, &work.rates[x], integrals);
      for (std::size_t v = 0; v < kVectors; ++v) {
        P square = 0;
        for_each_index<3>([&](auto k) PNSURVEY_LAMBDA {
          const P fresh = start[3 * part + k] + half * integrals[k][v];
          const P change = fresh - std::exchange(work.values[x + k][v], fresh);
          square += change * change;
          if (part == 1) work.rates[first + k][v] += mobility * change;
        });
        changes[v] += weights[part] * square;
      }
    }
    return changes;
  }

  template <class T>
  double solve_as(const Instant& start, double half, double accuracy, Piece& piece) const {
    const std::array<double, 4> weights = weights_at(start.state);
    Work work;
    if (!(piece.duration > 0 && continue_series(piece, half, work))) guess<T>(start, half, work);
    double mobility = 1;
    for (int sweep = 0;; ++sweep) {
      for (std::size_t v = 0; v < kVectors; ++v) evaluate<T>(work, v);
      if (sweep == 0) mobility = mobility_at(work);
      const Row changes = update(work, 0, start.state, half, mobility, weights);
      const auto all_below = [&](double limit) {
        return std::ranges::all_of(changes, [&](const P& change) { return all(change < limit); });
      };
      if constexpr (kIsDual<T>) update(work, kSize, start.deviation, half, mobility, weights);
      if (all_below(16 * accuracy * accuracy)) break;
      if (sweep == kMostSweeps || !all_below(100)) return kUnbounded;
    }
    write(work, start, half, piece);
    double tail = 0;
    for (std::size_t k = 0; k < kSize; ++k) {
      const double last = piece.series[k][kNodes - 1];
      const double before = piece.series[k][kNodes - 2] / 4;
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
    // In the order of an Instant's numbers.
    std::array<Row, kRecordSize<double, Instant>> values;
    constexpr std::size_t kEnergy = Instants::kEnergy;
    constexpr std::size_t kDeviation = Instants::kDeviation;
    const std::size_t count = piece.has_deviation ? values.size() : kDeviation;
    const Piece::Row& to_end = Piece::rule().to_end;
    const auto put_end = [&](std::size_t place, const Row& rates) {
      std::array<double, 4> change{};
      for (std::size_t j = 0; j < kNodes; j += 4) {
        for (std::size_t n = 0; n < 4; ++n) {
          change[n] += to_end[j + n] * number_at<double>(rates, j + n);
        }
      }
      put_number(piece.end, place,
                 number_at<double>(start, place) +
                     half * ((change[0] + change[1]) + (change[2] + change[3])));
    };
    for (std::size_t k = 0; k < (piece.has_deviation ? 2 * kSize : kSize); ++k) {
      const std::size_t place = k < kSize ? k : kDeviation + k - kSize;
      values[place] = work.values[k];
      put_end(place, work.rates[k]);
    }
    std::copy_n(work.rates.begin(), 3, &values[kSize]);
    values[kEnergy] = work.scalars[0];
    Triple sums;
    apply(Piece::rule().to_integrals, work.scalars.data(), sums);
    for (std::size_t k = 1; k < 3; ++k) {
      for (std::size_t v = 0; v < kVectors; ++v) {
        values[kEnergy + k][v] = number_at<double>(start, kEnergy + k) + half * sums[k][v];
      }
      put_end(kEnergy + k, work.scalars[k]);
    }
    for (std::size_t first = 0; first < count; first += 3) {
      // Without what all nodes share, rounding leaves less in the higher terms.
      const auto base = [&](std::size_t k) {
        return number_at<double>(values[first + k], kNodes / 2);
      };
      Triple varying;
      for (std::size_t k = 0; k < 3; ++k) {
        for (std::size_t v = 0; v < kVectors; ++v) varying[k][v] = values[first + k][v] - base(k);
      }
      apply(Piece::rule().to_series, varying.data(), sums);
      for (std::size_t k = 0; k < 3; ++k) {
        put_number(sums[k], 0, number_at<double>(sums[k], 0) + base(k));
        std::memcpy(&piece.nodes[first + k], &values[first + k], sizeof(Row));
        std::memcpy(&piece.series[first + k], &sums[k], sizeof(Row));
      }
    }
  }

  Binary binary_;
  System<P> system_;  // needs no lengths of spins, which are vectors here
};

template <class P>
std::unique_ptr<PieceSolver> make_piece_solver(const Model& model) {
  return std::make_unique<PicardSolver<P>>(model);
}

}  // namespace pnsurvey
