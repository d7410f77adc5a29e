// Prints the most multiply-adds on single lanes that a core does in a second.
#include <algorithm>
#include <chrono>
#include <cstdio>

#include "pnsurvey/number/lanes.hpp"

int main(int argc, char** /*argv*/) {
  using pnsurvey::Lanes;
  constexpr std::size_t kChains = 12;  // enough to hide the latency on every port
  constexpr int kRounds = 10'000'000;
  const Lanes factor = 0.999 / argc;  // unknown to the compiler
  double best = 0;
  Lanes total = 0;
  for (int attempt = 0; attempt < 30; ++attempt) {
    std::array<Lanes, kChains> chains{};
    pnsurvey::for_each_index<kChains>([&](auto k) { chains[k] = total + static_cast<double>(k); });
    const auto began = std::chrono::steady_clock::now();
    for (int round = 0; round < kRounds; ++round) {
      pnsurvey::for_each_index<kChains>([&](auto k) { chains[k] = chains[k] * factor + factor; });
    }
    pnsurvey::for_each_index<kChains>([&](auto k) { total += chains[k]; });
    if (!all(total > 0)) return 1;  // makes the clock wait for the result
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
    best = std::max(best, 1.0 * kRounds * kChains * Lanes::kWidth / took.count());
  }
  std::printf("%g\n", best);
}
