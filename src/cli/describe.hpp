// The lines that `check` and `info` share.
#pragma once

#include <fmt/format.h>

#include "store/results_file.hpp"
#include "support/text.hpp"

namespace pnsurvey {

inline void print_field(std::string_view label, std::string_view value) {
  fmt::print("{:<21}{}\n", fmt::format("{}:", label), value);
}

inline void print_axes(const std::vector<StoredAxis>& axes) {
  print_field("axes", axes.empty() ? "none" : std::to_string(axes.size()));
  for (const auto& [name, size, values] : axes) {
    fmt::print("  {:<19}{}: {}\n", name, counted(size, "value"), values);
  }
}

}  // namespace pnsurvey
