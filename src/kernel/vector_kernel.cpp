// Compiled once for each instruction set, with PNSURVEY_KERNEL naming the result.
#include "kernel/batch.hpp"
#include "kernel/instruction_set.hpp"
#include "pnsurvey/number/lanes.hpp"

namespace pnsurvey {

// A dual number already has two chains of operations to interleave.
constinit const Kernel PNSURVEY_KERNEL =
    make_kernel<Lanes<2>, Dual<Lanes<(kRegisterWidth > 1 ? 1 : 2)>>>();

}  // namespace pnsurvey
