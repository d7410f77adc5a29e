// A table's columns of masses. No run uses them, but they show what its mass ratio should be.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace pnsurvey {

class MassColumns {
 public:
  /// The first pair of names such as mass_1 and mass_2, or Mass(1) and Mass(2).
  static std::optional<MassColumns> among(std::span<const std::string> names);

  /// m1/m2, if this row has both.
  [[nodiscard]] std::optional<double> ratio(std::span<const std::string_view> fields) const;
  /// What is wrong and how to mend it, if rounding cannot explain the row's `mass_ratio` cell.
  [[nodiscard]] std::optional<std::string> contradiction(std::span<const std::string_view> fields,
                                                         std::string_view mass_ratio) const;

 private:
  std::size_t first_ = 0, second_ = 0;
  std::string first_name_, second_name_;
};

/// Mass ratios that differ by less than this share are taken to be the same. A catalogue's median
/// ratio is not quite the ratio of its median masses.
inline constexpr double kMassRatioSlack = 0.02;

}  // namespace pnsurvey
