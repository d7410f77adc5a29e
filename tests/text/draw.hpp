// Seeded choices for the property tests of input.
#pragma once

#include <bit>
#include <cmath>
#include <random>
#include <string>
#include <vector>

namespace pnsurvey::test {

class Draw {
 public:
  explicit Draw(unsigned seed) : engine_(seed) {}

  std::uint64_t bits() { return engine_(); }
  std::size_t below(std::size_t limit) { return bits() % limit; }
  bool coin() { return below(2) == 0; }
  double between(double low, double high) {
    return low + (high - low) * std::ldexp(static_cast<double>(bits() >> 11), -53);
  }
  /// Of any size and sign, subnormals too.
  double any_finite() {
    const auto value = std::bit_cast<double>(bits());
    return std::isfinite(value) ? value : any_finite();
  }
  template <class T>
  T one_of(std::initializer_list<T> choices) {
    return choices.begin()[below(choices.size())];
  }
  template <class T>
  void shuffle(std::vector<T>& items) {
    for (std::size_t k = items.size(); k > 1; --k) std::swap(items[k - 1], items[below(k)]);
  }
  /// The text with a few stretches of it replaced by one of `letters`.
  std::string damaged(std::string text, std::string_view letters) {
    for (std::size_t edits = 1 + below(3); edits > 0; --edits) {
      const std::size_t at = below(text.size());
      const std::size_t length = below(4);
      text.replace(at, length, 1, letters[below(letters.size())]);
    }
    return text;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace pnsurvey::test
