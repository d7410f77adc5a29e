#include "kernel/instruction_set.hpp"
#include "kernel/make_kernel.hpp"

namespace pnsurvey {

constinit const Kernel kScalarKernel = make_kernel<double>();

}  // namespace pnsurvey
