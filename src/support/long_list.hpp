// Room for a list that may be very long.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <vector>

namespace pnsurvey {

/// Growing would copy the list, and touching its memory in small pages can take as long as
/// computing a dense trajectory. Nothing is touched until it is used.
inline void reserve_long(std::vector<double>& list, std::size_t size) {
  constexpr std::size_t kHugePage = 2 << 20;
  if (size <= list.capacity()) return;
  // A long list's last part gets a huge page too.
  if (size * sizeof(double) > 2 * kHugePage) size += kHugePage / sizeof(double);
  list.reserve(size);
  auto* const begin = reinterpret_cast<char*>(list.data());
  const std::size_t skipped = kHugePage - reinterpret_cast<std::uintptr_t>(begin) % kHugePage;
  if (const std::size_t bytes = size * sizeof(double); bytes >= skipped + kHugePage) {
    madvise(begin + skipped, (bytes - skipped) / kHugePage * kHugePage, MADV_HUGEPAGE);  // a hint
  }
}

}  // namespace pnsurvey
