// Compiled once for each instruction set, with PNSURVEY_KERNEL naming the result.
#include "kernel/instruction_set.hpp"
#include "kernel/make_kernel.hpp"
#include "pnsurvey/number/lanes.hpp"

namespace pnsurvey {

constinit const Kernel PNSURVEY_KERNEL = make_kernel<Lanes>();

}  // namespace pnsurvey
