#include "survey/axis.hpp"

#include <algorithm>

#include "support/checksum.hpp"
#include "support/stop.hpp"

namespace pnsurvey {

Axis::Axis(double from, double to, std::uint64_t count, bool logarithmic)
    : listed_{from, to}, size_(count), spacing_(std::in_place, from, to, count, logarithmic) {}

double Axis::operator[](std::uint64_t index) const {
  if (size_ <= listed_.size()) return listed_[index];
  if (index == 0) return listed_.front();
  if (index == size_ - 1) return listed_.back();
  return spacing_.value()[index];
}

double Axis::least() const { return size_ == 1 ? listed_[0] : std::ranges::min(listed_); }

double Axis::greatest() const { return size_ == 1 ? listed_[0] : std::ranges::max(listed_); }

std::uint64_t Axis::checksum() const {
  if (checksum_) return *checksum_;
  Checksum sum;
  for (std::uint64_t k = 0; k < size_; ++k) {
    if (k % 65536 == 65535) throw_if_stopping();
    sum.add((*this)[k]);
  }
  return checksum_.emplace(sum.value());
}

bool Axis::repeats_a_value() const {
  std::vector<double> sorted = listed_;
  std::ranges::sort(sorted);
  return size_ > 1 && std::ranges::adjacent_find(sorted) != sorted.end();
}

}  // namespace pnsurvey
