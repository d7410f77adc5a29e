// Uses the header library as another processor's build of the engine does, and prints what it gets:
// for each method and number type, the sweeps taken and the final Q and P.
#include <cstdio>

#include "pnsurvey/integrate/fcrk.hpp"
#include "pnsurvey/integrate/irk.hpp"
#include "pnsurvey/integrate/tfcrk.hpp"
#include "pnsurvey/number/lanes.hpp"

namespace pnsurvey {
namespace {

template <class T, class Spin>
using FixedIrk = Irk<T, Spin>;

template <template <class, class> class Stepper, class T>
void print_orbit(const char* name) {
  constexpr Cartesian<long double> kStart{14,   1,    -2,   0.02, 0.28, 0.06,
                                          0.12, 0.05, 0.08, -0.2, 0.3,  0.15};
  const System<T> system({Term::k1pn, Term::k2pn, Term::k3pn, Term::kSpinOrbit, Term::kSpinSpin},
                         Binary{0.6, 3}, kStart);
  Phase<T, Spinor> phase;
  for (std::size_t lane = 0; lane < kLaneCount<T>; ++lane) phase.set(lane, kStart);
  anchor_clock(Pace::kRadius, system, phase, Mask<T>(true));
  Stepper<T, Spinor> stepper(16);
  int sweeps = 0;
  for (int step = 0; step < 20; ++step) {
    sweeps += stepper.step(system, phase, {.h = 20, .continues = Mask<T>(step > 0)}).batch_sweeps;
  }
  std::printf("%s %d", name, sweeps);
  for (std::size_t k = 0; k < kSpins; ++k) {
    std::printf(" %.21Lg", static_cast<long double>(get_lane(phase.z[k], 0)));
  }
  std::puts("");
}

}  // namespace
}  // namespace pnsurvey

int main() {
  using namespace pnsurvey;
  print_orbit<FixedIrk, Lanes>("whole");
  print_orbit<Tfcrk, Lanes>("lanes");
  print_orbit<Tfcrk, long double>("reference");
  print_orbit<Fcrk, long double>("kepler");
}
