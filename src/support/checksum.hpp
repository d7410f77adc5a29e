#pragma once

#include <bit>
#include <cstdint>

namespace pnsurvey {

/// FNV-1a over the bytes of numbers. Results files hold these, so the function must never change.
class Checksum {
 public:
  void add(double number) {
    auto bits = std::bit_cast<std::uint64_t>(number + 0.0);  // −0 means the same as 0
    for (int byte = 0; byte < 8; ++byte, bits >>= 8) {
      state_ = (state_ ^ (bits & 0xFF)) * 0x100000001B3;
    }
  }
  [[nodiscard]] std::uint64_t value() const { return state_; }

 private:
  std::uint64_t state_ = 0xCBF29CE484222325;
};

}  // namespace pnsurvey
