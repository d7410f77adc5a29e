#include "kernel/instruction_set.hpp"
#include "kernel/lane_runner.hpp"

namespace pnsurvey {

constinit const Kernel kReferenceKernel{
    1,
    [](const KernelSettings& settings, Method method) -> std::unique_ptr<LaneVector> {
      return std::make_unique<LaneRunner<long double, Spinor>>(settings, method);
    },
    [](const Model& model) { return kScalarKernel.make_solver(model); }, true};

}  // namespace pnsurvey
