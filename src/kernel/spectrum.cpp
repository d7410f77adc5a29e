#include "kernel/spectrum.hpp"

// The same bits on every processor, and less to compile.
#define EIGEN_DONT_VECTORIZE
#include <Eigen/QR>

#include "pnsurvey/number/vec3.hpp"

namespace pnsurvey {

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

}  // namespace pnsurvey
