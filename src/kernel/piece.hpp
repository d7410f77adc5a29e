// A short piece of one orbit, as polynomials in time.
#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "kernel/run.hpp"
#include "pnsurvey/model/orbit.hpp"
#include "pnsurvey/number/fused.hpp"

namespace pnsurvey {

/// All that is known of an orbit at one time. It is a record, so it can be interpolated as a whole.
struct Instant {
  Cartesian<double> state{};
  Vec3<double> velocity{};
  double energy = 0;    ///< H
  double radiated = 0;  ///< energy, since the run's start
  double angle = 0;     ///< likewise
  Cartesian<double> deviation{};

  [[nodiscard]] Vec3<double> position() const { return vec3_at(state, kPosition); }
  [[nodiscard]] double radius() const { return sqrt(dot(position(), position())); }
  /// r dr/dt.
  [[nodiscard]] double outflow() const { return dot(position(), velocity); }
};

inline constexpr std::size_t kInstantSize = sizeof(Instant) / sizeof(double);

/// A few dozen, with a row for each number of an Instant.
struct Instants {
  static constexpr std::size_t kMost = 64;
  using Row = std::array<double, kMost>;
  static constexpr std::size_t kVelocity = offsetof(Instant, velocity) / sizeof(double);
  static constexpr std::size_t kEnergy = offsetof(Instant, energy) / sizeof(double);
  static constexpr std::size_t kRadiated = offsetof(Instant, radiated) / sizeof(double);
  static constexpr std::size_t kDeviation = offsetof(Instant, deviation) / sizeof(double);

  std::array<Row, kInstantSize> rows;
  std::size_t count = 0;

  void hold_only(const Instant& at);
};

/// The piece runs from x = −1 to x = 1.
struct Piece {
  static constexpr std::size_t kNodes = 16;
  using Row = std::array<double, kNodes>;
  using Matrix = std::array<Row, kNodes>;

  /// Chebyshev's nodes, and what is made of the values at them: column j belongs to node j.
  struct Rule {
    Row nodes, to_end;
    Matrix to_integrals, to_series;
  };
  static const Rule& rule();

  /// A row for each number of an Instant.
  std::array<Row, kInstantSize> nodes, series;
  Instant end;  ///< with only what the next piece starts from
  bool has_deviation = false;
  double duration = 0;  ///< 0 if it holds no piece
  double error = 0;     ///< relative

  /// How many of those rows it has.
  [[nodiscard]] std::size_t numbers() const {
    return nodes.size() - (has_deviation ? 0 : kComponentNames.size());
  }
  [[nodiscard]] Instant at_node(std::size_t node) const;
  [[nodiscard]] Instant at(double x) const;
};

template <class P>
PNSURVEY_INLINE std::array<P, Piece::kNodes> chebyshev_basis(const P& x) {
  std::array<P, Piece::kNodes> basis{1, x};
  for_each_index<Piece::kNodes - 2>([&](auto n) {
    constexpr std::size_t kOrder = decltype(n)::value + 2;
    basis[kOrder] = 2 * basis[kOrder / 2] * basis[(kOrder + 1) / 2] - basis[kOrder % 2];
  });
  return basis;
}

/// `Count` numbers of a piece from the `first` on, few enough to be summed in registers.
template <std::size_t Count, class P>
PNSURVEY_INLINE std::array<P, Count> sum_series(const Piece& piece, std::size_t first,
                                                const std::array<P, Piece::kNodes>& basis) {
  std::array<P, Count> sums{};
  PNSURVEY_UNROLL
  for (std::size_t k = Piece::kNodes; k > 0; --k) {
    for_each_index<Count>(
        [&](auto n) { sums[n] += basis[k - 1] * piece.series[first + n][k - 1]; });
  }
  return sums;
}

/// Solves pieces of one run's equations, whatever the run's own method.
class PieceSolver {
 public:
  PieceSolver() = default;
  PieceSolver(const PieceSolver&) = delete;
  PieceSolver& operator=(const PieceSolver&) = delete;
  virtual ~PieceSolver() = default;

  virtual void set(const RunSpec& spec) = 0;
  /// Returns the relative error of the series: infinite if the iteration did not reach `accuracy`.
  /// What `piece` holds must end at `start`, and serves as a guess.
  virtual double solve(const Instant& start, double duration, double accuracy, bool with_deviation,
                       Piece& piece) const = 0;
  /// Piece::at for `instants.count` places, one in each lane.
  virtual void interpolate(const Piece& piece, const Instants::Row& places,
                           Instants& instants) const = 0;
};

}  // namespace pnsurvey
