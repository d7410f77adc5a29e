#include "kernel/lane_runner.hpp"
#include "kernel/instruction_set.hpp"

namespace pnsurvey {

constinit const Kernel kScalarKernel = make_kernel<double>();

}  // namespace pnsurvey
