#include "kernel/instruction_set.hpp"
#include "kernel/make_kernel.hpp"

namespace pnsurvey {

// In trial_sweeps.cpp.
extern template void Irk<double, Spinor, true>::sweep(const System<double>&,
                                                      const Phase<double, Spinor>&, const double&,
                                                      Convergence<double, Spinor>&,
                                                      IrkHints<double, true>&);

constinit const Kernel kScalarKernel = make_kernel<double>();

}  // namespace pnsurvey
