"""The effective-one-body model against heyoka, and the cost of `frequencies`."""

from functools import partial

import engine
from duel import Duel
from timing import in_turn, keep_to_one_core, seconds_per_orbit
from workloads import EOB_WORKLOADS, PAPER_AT_C1, PAPER_AT_C10, Workload

ERROR = 1e-7


def against_heyoka(workload: Workload) -> list[list[object]]:
    duel = Duel(workload)
    setting = duel.peer_at_its_best(ERROR)
    found = duel.engine_choices(ERROR)
    timers = [partial(seconds_per_orbit, workload, choice.keys) for choice in found.values()]
    theirs, *ours = in_turn([partial(duel.peer_seconds, setting), *timers])
    peer_cells = [setting, duel.peer_error(setting), 1e3 * theirs]
    return [
        [workload.name, label, choice.error, 1e3 * own, *peer_cells, theirs / own]
        for (label, choice), own in zip(found.items(), ours, strict=True)
    ]


def cost_of_frequencies(workload: Workload) -> list[object]:
    timers = [
        partial(seconds_per_orbit, workload, {"chaos": chaos, "frequencies": on})
        for chaos in ("false", "true")
        for on in ("false", "true")
    ]
    plain, more, chaos, both = in_turn(timers, 15)
    return [workload.name, 1e3 * plain, more / plain, both / chaos]


if __name__ == "__main__":
    keep_to_one_core()
    engine.print_table(
        f"The effective-one-body model, for an error of {ERROR:g}",
        ["workload", "pnsurvey", "error", "ms", "heyoka", "error", "ms", "ratio"],
        (row for workload in EOB_WORKLOADS for row in against_heyoka(workload)),
    )
    engine.print_table(
        "The cost of `frequencies`, in automatic runs",
        ["workload", "ms without", "ratio", "ratio with `chaos`"],
        map(cost_of_frequencies, (PAPER_AT_C1, PAPER_AT_C10, EOB_WORKLOADS[0])),
    )
