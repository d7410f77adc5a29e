// A short piece of one orbit, as polynomials in time.
#pragma once

#include <memory>

#include "kernel/run.hpp"
#include "pnsurvey/model/orbit.hpp"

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

  std::array<Instant, kNodes> nodes, series;
  Instant end;  ///< with only what the next piece starts from
  bool has_deviation = false;

  [[nodiscard]] Instant at(double x) const;
};

/// Solves pieces of one run's equations, whatever the run's own method.
class PieceSolver {
 public:
  PieceSolver() = default;
  PieceSolver(const PieceSolver&) = delete;
  PieceSolver& operator=(const PieceSolver&) = delete;
  virtual ~PieceSolver() = default;

  virtual void set(const RunSpec& spec) = 0;
  /// Returns the relative error of the series: infinite if the iteration did not reach `accuracy`.
  virtual double solve(const Instant& start, double duration, double accuracy, bool with_deviation,
                       Piece& piece) const = 0;
};

}  // namespace pnsurvey
