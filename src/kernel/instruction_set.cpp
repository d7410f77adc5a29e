#include "kernel/instruction_set.hpp"

#include <hwy/targets.h>

namespace pnsurvey {

std::span<const InstructionSet> instruction_sets() {
  static const auto sets = [] {
    std::array<InstructionSet, 4> found{{{"scalar", "scalar", &kScalarKernel},
                                         {"baseline", "baseline", &kBaselineKernel},
                                         {"avx2", "fused", nullptr},
                                         {"avx512", "fused", nullptr}}};
#ifdef __x86_64__
    const auto supported = hwy::SupportedTargets();
    if ((supported & HWY_SSSE3) == 0) found[1].kernel = nullptr;
    if ((supported & HWY_AVX2) != 0) found[2].kernel = &kAvx2Kernel;
    if ((supported & HWY_AVX3) != 0) found[3].kernel = &kAvx512Kernel;
#endif
    return found;
  }();
  return sets;
}

std::size_t widest_instruction_set() {
  std::size_t index = instruction_sets().size() - 1;
  while (instruction_sets()[index].kernel == nullptr) --index;
  return index;
}

}  // namespace pnsurvey
