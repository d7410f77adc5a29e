"""The speed of the kernels: instruction sets, the paper's methods, refilling and chosen steps."""

import os

import arithmetic
import engine
import xarray as xr
from timing import seconds_per_orbit
from workloads import PAPER_AT_C10, WORKLOADS

BEST_AT_C10: dict[str, object] = {"method": "FCRK16", "step": 100}


def instruction_sets() -> None:
    widest = engine.run(PAPER_AT_C10.survey(1), keys=BEST_AT_C10).results.instruction_set
    names = ["scalar", "baseline", "avx2", "avx512"]
    names = names[: names.index(widest) + 1]
    seconds = {
        name: seconds_per_orbit(PAPER_AT_C10, BEST_AT_C10, [f"--simd={name}"]) for name in names
    }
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
        f"Instruction sets: FCRK16, h = 100, c = 10; {operations:.3g} operations for an orbit",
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
    methods = ["FCRK16", "FCRK12", "FCRK8", "IRK16", "IRK12", "IRK8", "Semi6"]
    rows = []
    for workload in WORKLOADS[:4]:
        keys: dict[str, object] = {"method": methods, "global_error": "true"}
        keys["step"] = "{from=2, to=240, count=42, scale='log'}"
        results = engine.run(workload.survey(8), keys=keys).results
        good = results.global_error.max("py", skipna=False) <= 1e-7
        times = results.cpu_seconds.mean("py").where(good).min("step")
        rows.append([workload.name, *(1e3 * times.values).tolist()])
    engine.print_table(
        "ms per orbit for an error of 1e-7, at each method's best step", ["", *methods], rows
    )


def refilling() -> None:
    keys = BEST_AT_C10 | {"step": 40, "qx": "{from=25, to=26, count=512}", "py": [0.12, 0.18]}
    measured = engine.run(PAPER_AT_C10.survey(), keys=keys | {"plunge_radius": 14})
    plunged = float((measured.results.status == 2).mean())
    engine.print_table(
        "A map in which orbits plunge in their first period",
        ["plunged", "lanes busy"],
        [[f"{plunged:.0%}", f"{measured.statistics['lanes_busy']:.1%}"]],
    )


ECCENTRICITY_MAP = """
[binary]
mass_ratio = 0.28
c = 10
[orbit]
semi_major_axis = { from = 15, to = 60, count = 16 }
eccentricity = { from = 0, to = 0.9, count = 64 }
[spins]
chi1 = 0.9
tilt1 = 0.4
chi2 = 0.9
tilt2 = 1.4
[integration]
method = "FCRK16"
orbits = 100
[diagnostics]
chaos = false
"""


def chosen_steps() -> None:
    tolerance = 1e-11

    def meets(measured: engine.Measurement) -> xr.DataArray:
        results = measured.results
        allowed = tolerance * abs(results["energy"])
        return (results["status"] == 1) & (results["energy_error_max"] <= allowed)

    chosen = engine.run(
        ECCENTRICITY_MAP, keys={"steps_per_orbit": 4, "energy_tolerance": tolerance}
    )
    rows = [["energy_tolerance", int(meets(chosen).sum()), chosen.cpu_seconds, 1.0]]
    # The longest single step that meets the tolerance everywhere, to within 10%.
    for key, value, shorter in (("steps_per_orbit", 200.0, 1.1), ("step", 2.0, 1 / 1.1)):
        while not meets(fixed := engine.run(ECCENTRICITY_MAP, keys={key: value})).all():
            value = float(f"{value * shorter:.3g}")
        gain = fixed.cpu_seconds / chosen.cpu_seconds
        rows.append([f"{key} = {value:g}", int(meets(fixed).sum()), fixed.cpu_seconds, gain])
    engine.print_table(
        f"e from 0 to 0.9 at a relative energy error of {tolerance:g}",
        ["step", "runs that meet it", "CPU seconds", "relative"],
        rows,
    )


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    instruction_sets()
    paper_methods()
    choice_of_method()
    refilling()
    chosen_steps()
