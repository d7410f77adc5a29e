"""The cost of the quickstart's chaos map under three settings, and of the diagnostics."""

import os
import re
from functools import partial
from pathlib import Path

import engine
import numpy as np
from timing import in_turn, seconds_per_orbit
from workloads import WORKLOADS

from pnsurvey import classify

JOB = Path(__file__).resolve().parents[1] / "jobs/chaos_map.toml"


def map_to_the_end(side: int | None = None) -> str:
    """The job without its early stop, on its own grid or on a square one."""
    survey = re.sub(r"(?m)^stop_at_megno.*$", "", JOB.read_text(encoding="utf-8"))
    return survey if side is None else re.sub(r"count = \d+", f"count = {side}", survey)


def chaos_map() -> None:
    stopping = JOB.read_text(encoding="utf-8")
    to_the_end = map_to_the_end()
    fixed: dict[str, object] = {"method": "IRK16", "step": 8}
    threads = len(os.sched_getaffinity(0))
    measured = {
        "IRK16, `step = 8`, halved as needed": engine.run(to_the_end, keys=fixed, threads=threads),
        "automatic": engine.run(to_the_end, threads=threads),
        "automatic, with `stop_at_megno`": engine.run(stopping, threads=threads),
    }
    first = next(iter(measured.values()))
    rows = []
    for name, run in measured.items():
        agree = classify(run.results).values == classify(first.results).values
        errors = run.results["energy_error_max"] / abs(run.results["energy"])
        share = run.cpu_seconds / first.cpu_seconds
        rows.append(
            [
                name,
                run.cpu_seconds,
                f"{share:.0%}",
                f"{agree.mean():.1%}",
                float(np.nanmedian(errors)),
            ]
        )
    header = ["settings", "CPU seconds", "relative", "same verdict", "median energy error"]
    engine.print_table("The chaos map", header, rows)


def diagnostics() -> None:
    rows = []
    for workload in (WORKLOADS[0], WORKLOADS[2]):
        choices: list[dict[str, object]] = [{"chaos": "false"}, {"chaos": "true"}]
        choices += [{"chaos": "true", name: "true"} for name in ("sali", "spectrum")]
        timers = [partial(seconds_per_orbit, workload, keys) for keys in choices]
        plain, chaos, sali, spectrum = in_turn(timers)
        rows.append([workload.name, chaos / plain, sali / chaos, spectrum / chaos])
    header = ["", "`chaos` over none", "`sali` over `chaos`", "`spectrum` over `chaos`"]
    engine.print_table("The cost of diagnostics, in automatic runs", header, rows)


if __name__ == "__main__":
    chaos_map()
    diagnostics()
