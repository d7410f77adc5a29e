"""What a Hamiltonian costs when it is typed as `extra_hamiltonian`."""

from functools import partial

import engine
from duel import Duel
from judge import Keys
from timing import in_turn, keep_to_one_core, seconds_per_orbit
from workloads import EOB_WORKLOADS, PAPER_AT_C1, PAPER_AT_C10, Workload

ERROR = 1e-7
PAPER = (
    "((3*eta - 1)*p2^2/8 - ((3 + eta)*p2 + eta*w^2)/(2*r) + 1/(2*r^2))/c^2"
    " + ((1 - 5*eta + 5*eta^2)*p2^3/16"
    " + ((5 - 20*eta - 3*eta^2)*p2^2 - 2*eta^2*w^2*p2 - 3*eta^2*w^4)/(8*r)"
    " + ((5 + 8*eta)*p2 + 3*eta*w^2)/(2*r^2) - (1 + 3*eta)/(4*r^3))/c^4"
    " + ((2 + 1.5*X2/X1)*LS1 + (2 + 1.5*X1/X2)*LS2)/(c^3*r^3)"
    " + (3*(NS1/X1 + NS2/X2)^2 - S1S1/X1^2 - 2*S1S2/eta - S2S2/X2^2)/(2*c^4*r^3)"
)
TYPED: Keys = {"terms": [], "extra_hamiltonian": f'"{PAPER}"'}
TIDES: Keys = {"extra_hamiltonian": '"-1.5*(900*X2*X1^4 + 400*X1*X2^4)/(c^10*r^6)"'}
MOVING_TIDES: Keys = {"extra_hamiltonian": '"-200*(1 + (3*p2 - 2*w^2 + 5/r)/c^2)/(c^10*r^6)"'}
YUKAWA: Keys = {"extra_hamiltonian": '"-1e-4*exp(-r/15)/r"'}
QUADRUPOLE: Keys = {"extra_hamiltonian": '"0.1*(3*NS1^2 - S1S1)/(2*X1^2*c^4*r^3)"'}


def typed_perturbation(workload: Workload) -> list[list[object]]:
    duel = Duel(workload)
    setting = duel.peer_at_its_best(ERROR)
    rows = []
    for label, choice in duel.engine_choices(ERROR).items():
        both = (choice.keys, choice.keys | TYPED)
        timers = [partial(seconds_per_orbit, workload, keys) for keys in both]
        theirs, built_in, typed = in_turn([partial(duel.peer_seconds, setting), *timers], 3)
        row: list[object] = [workload.name, label, *map(duel.engine_error, both)]
        row += [1e3 * built_in, 1e3 * typed, typed / built_in, 1e3 * theirs, theirs / typed]
        rows.append(row)
    return rows


def small_terms(workload: Workload) -> list[object]:
    terms = (TIDES, MOVING_TIDES, YUKAWA, QUADRUPOLE)
    timers = [partial(seconds_per_orbit, workload, keys) for keys in ({}, *terms)]
    without, *with_them = in_turn(timers)
    return [workload.name, 1e3 * without, *(seconds / without for seconds in with_them)]


if __name__ == "__main__":
    keep_to_one_core()
    header = ["workload", "setting", "error built in", "error typed", "ms built in", "ms typed"]
    engine.print_table(
        f"The paper's perturbation as a formula, for an error of {ERROR:g}",
        [*header, "typed / built in", "ms heyoka", "heyoka / typed"],
        (row for workload in (PAPER_AT_C10, PAPER_AT_C1) for row in typed_perturbation(workload)),
    )
    engine.print_table(
        "The time with one more term over that without, in automatic runs",
        ["workload", "ms without", "tides", "with momenta", "Yukawa", "a quadrupole"],
        map(small_terms, (PAPER_AT_C1, PAPER_AT_C10, EOB_WORKLOADS[0])),
    )
