"""The speed of the kernels: instruction sets, methods, and the refilling of lanes."""

from functools import partial

import arithmetic
import engine
from timing import in_turn, keep_to_one_core, seconds_per_orbit
from workloads import PAPER_AT_C10, WORKLOADS

BEST_AT_C10: dict[str, object] = {"method": "TFCRK24", "steps_per_orbit": 2.2}


def instruction_sets() -> None:
    widest = engine.run(PAPER_AT_C10.survey(1), keys=BEST_AT_C10).results.instruction_set
    names = ["scalar", "baseline", "avx2", "avx512"]
    names = names[: names.index(widest) + 1]
    timers = [partial(seconds_per_orbit, PAPER_AT_C10, BEST_AT_C10, [f"--simd={n}"]) for n in names]
    seconds = dict(zip(names, in_turn(timers), strict=True))
    operations = (
        arithmetic.operations_per_orbit(PAPER_AT_C10, BEST_AT_C10) if "avx2" in names else 0
    )
    rows = []
    for name, time in seconds.items():
        row: list[object] = [name, 1e3 * time, seconds["scalar"] / time, "", ""]
        if name.startswith("avx"):
            peak = arithmetic.peak_operations_per_second(name)
            row[3:] = [peak / 1e9, f"{operations / time / peak:.0%}"]
        rows.append(row)
    engine.print_table(
        f"Instruction sets: {BEST_AT_C10}, c = 10; {operations:.3g} operations for an orbit",
        ["--simd", "ms per orbit", "speed-up", "peak, 1e9 operations/s", "share of peak"],
        rows,
    )


def paper_methods() -> None:
    methods = ["IRK4", "IRK6", "FCRK4", "FCRK6", "Semi4", "Semi6"]
    steps = [1, 2, 4, 8, 16]
    keys: dict[str, object] = {"method": methods, "step": steps}
    times = engine.run(PAPER_AT_C10.survey(16), keys=keys).results.cpu_seconds.mean("py")
    engine.print_table(
        "The paper's methods and steps at c = 10, spinor variables: cpu_seconds per orbit, in ms",
        ["method", *(f"h = {step}" for step in steps)],
        [[method, *(1e3 * times[m].values).tolist()] for m, method in enumerate(methods)],
    )


def choice_of_method() -> None:
    methods = ["TFCRK24", "TFCRK16", "TIRK24", "TIRK16", "FCRK16", "FCRK8", "IRK16", "IRK8"]
    rows = []
    for workload in WORKLOADS[:5]:
        keys: dict[str, object] = {"method": methods, "global_error": "true"}
        keys["steps_per_orbit"] = "{from=1, to=120, count=42, scale='log'}"
        results = engine.run(workload.survey(8), keys=keys).results
        good = results.global_error.max("py", skipna=False) <= 1e-7
        times = results.cpu_seconds.mean("py").where(good).min("steps_per_orbit")
        rows.append([workload.name, *(1e3 * times.values).tolist()])
    engine.print_table(
        "ms per orbit for an error of 1e-7, at each method's best step", ["", *methods], rows
    )


def refilling() -> None:
    keys = BEST_AT_C10 | {"qx": "{from=25, to=26, count=512}", "py": [0.12, 0.18]}
    measured = engine.run(PAPER_AT_C10.survey(), keys=keys | {"plunge_radius": 14})
    plunged = float((measured.results.status == 2).mean())
    engine.print_table(
        "A map in which orbits plunge in their first period",
        ["plunged", "lanes busy"],
        [[f"{plunged:.0%}", f"{measured.statistics['lanes_busy']:.1%}"]],
    )


if __name__ == "__main__":
    keep_to_one_core()
    instruction_sets()
    paper_methods()
    choice_of_method()
    refilling()
