// The kernels in this program, and which of them this processor can run.
#pragma once

#include <span>

#include "kernel/run.hpp"

namespace pnsurvey {

extern const Kernel kScalarKernel;
extern const Kernel kBaselineKernel;
extern const Kernel kAvx2Kernel;
extern const Kernel kAvx512Kernel;
/// In long double, without deviations, and in spinor variables only.
extern const Kernel kReferenceKernel;

struct InstructionSet {
  std::string_view name;
  std::string_view arithmetic;  ///< sets that agree in this give a run the same bits
  const Kernel* kernel;         ///< null if this build or this processor lacks it
};

/// From the narrowest to the widest. A processor that has one has those before it.
std::span<const InstructionSet> instruction_sets();

/// The index of the widest set that this processor has.
std::size_t widest_instruction_set();

}  // namespace pnsurvey
