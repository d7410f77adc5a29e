#include "survey/axis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <numbers>

namespace pnsurvey {
namespace {

/// The decimal that the user typed, to more digits. From 0.16 to 0.2 the points are then the
/// doubles nearest 0.17, 0.18 and 0.19, and can be selected by those names.
long double as_typed(double value) {
  return std::strtold(fmt::format("{}", value).c_str(), nullptr);
}

// A results file knows its survey by the bits of each axis. The library's long double log and exp
// use instructions whose last bit depends on the processor's make; these use arithmetic alone.

constexpr long double kLn2 = std::numbers::ln2_v<long double>;
constexpr int kSeriesTerms = 22;

long double repeatable_log2(long double x) {
  int exponent = 0;
  const long double fraction = 2 * std::frexp(x, &exponent);  // from 1 to 2
  const long double z = (fraction - 1) / (fraction + 1);
  long double series = 0;  // of artanh(z) / z
  for (int n = kSeriesTerms; n >= 0; --n) series = series * z * z + 1.0L / (2 * n + 1);
  return (exponent - 1) + 2 * z * series / kLn2;
}

long double repeatable_exp2(long double x) {
  const long double whole = std::round(x);
  const long double rest = (x - whole) * kLn2;
  long double series = 1;
  for (int n = kSeriesTerms; n > 0; --n) series = 1 + series * (rest / n);
  return std::ldexp(series, static_cast<int>(whole));
}

}  // namespace

Axis::Axis(double from, double to, std::uint64_t count, bool logarithmic)
    : listed_{from, to},
      size_(count),
      from_(as_typed(from)),
      to_(as_typed(to)),
      octaves_(logarithmic ? std::optional(repeatable_log2(to_ / from_)) : std::nullopt) {}

double Axis::operator[](std::uint64_t index) const {
  if (size_ <= listed_.size()) return listed_[index];
  if (index == 0) return listed_.front();
  if (index == size_ - 1) return listed_.back();
  const auto done = static_cast<long double>(index);
  const auto intervals = static_cast<long double>(size_ - 1);
  if (octaves_) return static_cast<double>(from_ * repeatable_exp2(*octaves_ * done / intervals));
  const long double from_part = from_ * (intervals - done);
  const long double sum = from_part + to_ * done;
  // Where the range crosses zero, rounding must not leave 1e-20 in its place.
  return std::abs(sum) < 1e-18L * std::abs(from_part) ? 0 : static_cast<double>(sum / intervals);
}

double Axis::least() const { return size_ == 1 ? listed_[0] : std::ranges::min(listed_); }

double Axis::greatest() const { return size_ == 1 ? listed_[0] : std::ranges::max(listed_); }

bool Axis::repeats_a_value() const {
  std::vector<double> sorted = listed_;
  std::ranges::sort(sorted);
  return size_ > 1 && std::ranges::adjacent_find(sorted) != sorted.end();
}

}  // namespace pnsurvey
