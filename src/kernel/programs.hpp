// The listing of the effective-one-body model is compiled once, and not with every kernel.
#pragma once

#include "pnsurvey/model/eob/hamiltonian.hpp"
#include "pnsurvey/model/eob/radiation.hpp"

namespace pnsurvey::formula {

extern template std::shared_ptr<const Program> program_of<eob::HamiltonianSource>();
extern template std::shared_ptr<const Program> program_of<eob::ForceSource>();

}  // namespace pnsurvey::formula
