// The scalar kernel is built for a quick compilation. But every processor takes these sweeps of it,
// in the trials for a true frequency, so they are optimised here.
#include "pnsurvey/integrate/irk.hpp"

namespace pnsurvey {

template void Irk<double, Spinor, true>::sweep(const System<double>&, const Phase<double, Spinor>&,
                                               const double&, Convergence<double, Spinor>&,
                                               IrkHints<double, true>&);

}  // namespace pnsurvey
