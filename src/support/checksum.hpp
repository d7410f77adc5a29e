#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

namespace pnsurvey {

/// FNV-1a over the bytes of numbers. Results files hold these, so the function must never change.
class Checksum {
 public:
  void add(double number) {
    auto bits = std::bit_cast<std::uint64_t>(number + 0.0);  // −0 means the same as 0
    for (int byte = 0; byte < 8; ++byte, bits >>= 8) add_byte(bits & 0xFF);
  }
  void add_bytes(std::span<const std::byte> bytes) {
    for (const std::byte byte : bytes) add_byte(std::to_integer<std::uint64_t>(byte));
  }
  [[nodiscard]] std::uint64_t value() const { return state_; }

 private:
  void add_byte(std::uint64_t byte) { state_ = (state_ ^ byte) * 0x100000001B3; }

  std::uint64_t state_ = 0xCBF29CE484222325;
};

}  // namespace pnsurvey
