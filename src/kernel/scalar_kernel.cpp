#include "kernel/instruction_set.hpp"
#include "kernel/lane_runner.hpp"

namespace pnsurvey {

constinit const Kernel kScalarKernel = make_kernel<double>();

}  // namespace pnsurvey
