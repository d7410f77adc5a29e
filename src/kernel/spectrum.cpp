#include "kernel/spectrum.hpp"

// The same bits on every processor, and less to compile.
#define EIGEN_DONT_VECTORIZE
#include <Eigen/QR>
#include <numeric>

#include "pnsurvey/model/orbit.hpp"

namespace pnsurvey {
namespace {

template <std::size_t N>
double inner(const std::array<double, N>& a, const std::array<double, N>& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

template <std::size_t N>
void add_multiple(std::array<double, N>& sum, double factor, const std::array<double, N>& term) {
  for (std::size_t k = 0; k < N; ++k) sum[k] += factor * term[k];
}

/// The size of each component of a state.
Cartesian<double> scales_at(const Cartesian<double>& z) {
  const OrbitProducts<double> orbit = products(orbit_of(z));
  const auto spin = [&](std::size_t first) {
    const double length = sqrt(dot(vec3_at(z, first), vec3_at(z, first)));
    return std::max(length, kLeastSpinScale);
  };
  const double r = sqrt(orbit.qq);
  const std::array sizes{r, sqrt(orbit.pp + 1 / r), spin(kSpins), spin(kSpins + 3)};
  Cartesian<double> scales{};
  for (std::size_t k = 0; k < scales.size(); ++k) scales[k] = sizes[k / 3];
  return scales;
}

/// A direction in the coordinates of an orthonormal frame, and how to make it.
struct Heading {
  std::array<double, kExponents> along{};
  Recipe<double> recipe{};

  [[nodiscard]] double square() const { return inner(along, along); }
  [[nodiscard]] double length() const { return sqrt(square()); }
  void add(double factor, const Heading& other) {
    add_multiple(along, factor, other.along);
    add_multiple(recipe, factor, other.recipe);
  }
};

}  // namespace

Frame starting_frame(const Cartesian<long double>& start) {
  Frame frame{};
  for (std::size_t k = 0; k < kSpins; ++k) frame[k][k] = 1;
  for (std::size_t body = 0; body < 2; ++body) {
    const std::size_t first = kSpins + 3 * body;
    const Vec3<long double> spin = vec3_at(start, first);
    const long double length = sqrt(dot(spin, spin));
    if (length == 0) continue;
    // Towards a greater tilt, and towards a greater azimuth.
    const long double in_plane = sqrt(spin.x * spin.x + spin.y * spin.y);
    const Vec3<long double> round =
        in_plane > 0 ? Vec3<long double>{-spin.y / in_plane, spin.x / in_plane, 0}
                     : Vec3<long double>{0, 1, 0};
    const std::array normals{combine(1 / length, cross(round, spin)), round};
    for (std::size_t k = 0; k < normals.size(); ++k) {
      const auto [x, y, z] = normals[k];
      put_vec3<double>(frame[kSpins + 2 * body + k], first,
                       {static_cast<double>(x), static_cast<double>(y), static_cast<double>(z)});
    }
  }
  return frame;
}

Symmetries symmetries_at(const Cartesian<double>& z, const Cartesian<double>& flow,
                         bool rotations) {
  Symmetries symmetries{};
  constexpr std::array<Vec3<double>, 3> kAxes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  for (std::size_t axis = 0; rotations && axis < kAxes.size(); ++axis) {
    for (std::size_t first = 0; first < z.size(); first += 3) {
      put_vec3(symmetries[axis], first, cross(kAxes[axis], vec3_at(z, first)));
    }
  }
  symmetries.back() = flow;
  return symmetries;
}

std::array<double, kExponents> orthonormalise(Frame& frame) {
  constexpr int kRows = kComponentNames.size();
  using Column = Eigen::Map<Eigen::Matrix<double, kRows, 1>>;
  using Matrix = Eigen::Matrix<double, kRows, kExponents>;

  // Zero deviations go last, where they cannot disturb the others.
  std::vector<std::size_t> present;
  Matrix deviations = Matrix::Zero();
  for (std::size_t k = 0; k < kExponents; ++k) {
    if (frame[k] == Cartesian<double>{}) continue;
    deviations.col(static_cast<Eigen::Index>(present.size())) = Column(frame[k].data());
    present.push_back(k);
  }
  const Eigen::HouseholderQR<Eigen::Ref<Matrix>> qr(deviations);
  std::array<double, kExponents> stretches{};
  stretches.fill(kNotComputed);
  for (Eigen::Index column = 0; const std::size_t k : present) {
    stretches[k] = log(abs(qr.matrixQR()(column, column)));
    Column unit(frame[k].data());
    unit = Column::Unit(column);
    for (Eigen::Index n = column; n >= 0; --n) {
      double workspace = 0;
      unit.tail(kRows - n).applyHouseholderOnTheLeft(qr.matrixQR().col(n).tail(kRows - n - 1),
                                                     qr.hCoeffs()(n), &workspace);
    }
    ++column;
  }
  return stretches;
}

RenewedFrame renew(Frame frame, const Cartesian<double>& z, const Symmetries& symmetries) {
  // On a circle a shift in time is also a turn. Only what is well apart from the others is used.
  constexpr double kApart = 0.02;
  const Cartesian<double> scales = scales_at(z);
  const auto relative = [&](Cartesian<double> v) {
    for (std::size_t k = 0; k < v.size(); ++k) v[k] /= scales[k];
    return v;
  };
  std::ranges::transform(frame, frame.begin(), relative);
  RenewedFrame renewed{orthonormalise(frame), {}, {}};

  // The symmetries, and then the frame's own directions, each without those taken before it.
  std::array<Heading, kSymmetries + kExponents> candidates{};
  std::array<double, kSymmetries> whole_lengths{};
  for (std::size_t n = 0; n < kSymmetries; ++n) {
    const Cartesian<double> v = relative(symmetries[n]);
    for (std::size_t k = 0; k < kExponents; ++k) candidates[n].along[k] = inner(frame[k], v);
    candidates[n].recipe[n] = 1;
    whole_lengths[n] = candidates[n].length();
  }
  for (std::size_t k = 0; k < kExponents; ++k) {
    candidates[kSymmetries + k].along[k] = inner(frame[k], frame[k]);
  }
  const auto take = [&](const Heading& chosen) {
    Heading unit;
    unit.add(1 / chosen.length(), chosen);
    for (std::size_t k = 0; k < kExponents; ++k) {
      add_multiple(renewed.recipes[k], unit.along[k], unit.recipe);
    }
    for (Heading& other : candidates) other.add(-inner(other.along, unit.along), unit);
  };

  for (std::size_t n = 0; n < kSymmetries; ++n) {
    if (candidates[n].length() > kApart * whole_lengths[n]) take(candidates[n]);
  }
  for (std::size_t n = 0; n < kExponents; ++n) {
    Heading longest = *std::ranges::max_element(candidates.begin() + kSymmetries, candidates.end(),
                                                {}, &Heading::square);
    const double length = longest.length();
    if (!(length > kApart)) break;
    Cartesian<double>& deviation = renewed.integrated[n];
    for (std::size_t k = 0; k < kExponents; ++k) {
      add_multiple(deviation, longest.along[k] / length, frame[k]);
    }
    for (std::size_t k = 0; k < deviation.size(); ++k) deviation[k] *= scales[k];
    longest.recipe = {};
    longest.recipe[kSymmetries + n] = length;
    take(longest);
  }
  return renewed;
}

Cartesian<double> combine(const Recipe<double>& recipe, const Symmetries& symmetries,
                          const Frame& integrated) {
  Cartesian<double> sum{};
  for (std::size_t n = 0; n < recipe.size(); ++n) {
    add_multiple(sum, recipe[n], n < kSymmetries ? symmetries[n] : integrated[n - kSymmetries]);
  }
  return sum;
}

}  // namespace pnsurvey
