// The values that a key takes. A range is never expanded in memory.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "survey/spacing.hpp"

namespace pnsurvey {

class Axis {
 public:
  static constexpr std::uint64_t kLongest = 100'000'000;

  explicit Axis(std::vector<double> values = {})
      : listed_(std::move(values)), size_(listed_.size()) {}
  Axis(double from, double to, std::uint64_t count, bool logarithmic);

  [[nodiscard]] std::uint64_t size() const { return size_; }
  [[nodiscard]] double operator[](std::uint64_t index) const;
  [[nodiscard]] double least() const;
  [[nodiscard]] double greatest() const;
  [[nodiscard]] bool repeats_a_value() const;
  /// Of all values. It is kept, so only one thread may ask.
  [[nodiscard]] std::uint64_t checksum() const;

 private:
  std::vector<double> listed_;
  std::uint64_t size_;
  std::optional<AxisSpacing> spacing_;  ///< of a range
  mutable std::optional<std::uint64_t> checksum_;
};

}  // namespace pnsurvey
