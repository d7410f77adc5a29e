// Here, since this folder is compiled quickly and holds the formulas' own listings.
#include "kernel/programs.hpp"

namespace pnsurvey::formula {

template std::shared_ptr<const Program> program_of<eob::HamiltonianSource>();
template std::shared_ptr<const Program> program_of<eob::ForceSource>();

}  // namespace pnsurvey::formula
