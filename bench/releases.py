"""This engine beside an earlier one, whose program is named on the command line."""

import sys
from functools import partial
from pathlib import Path

import engine
from judge import Keys
from maps import map_to_the_end
from timing import in_turn, keep_to_one_core
from workloads import PAPER_AT_C1, PAPER_AT_C10, WORKLOADS

ROUNDS = 15


def cases() -> dict[str, tuple[str, Keys]]:
    few, many = PAPER_AT_C10.survey(32), PAPER_AT_C10.survey(2048)
    return {
        "chaos map, 16 × 16": (map_to_the_end(16), {}),
        "c = 1, automatic": (PAPER_AT_C1.survey(512), {}),
        "c = 1, TIRK16": (PAPER_AT_C1.survey(512), {"method": "TIRK16", "steps_per_orbit": 3.58}),
        "c = 10, automatic": (many, {}),
        "c = 10, TFCRK16": (many, {"method": "TFCRK16", "steps_per_orbit": 2.14}),
        "inspiral, automatic": (WORKLOADS[-1].survey(512), {}),
        "FCRK4, h = 1": (few, {"method": "FCRK4", "step": 1}),
        "Semi4, h = 1": (few, {"method": "Semi4", "step": 1}),
        "3e5 runs of one step": (PAPER_AT_C10.survey(300_000), {"step": 1, "t_end": 1}),
    }


def seconds(program: Path, survey: str, keys: Keys) -> float:
    return engine.run(survey, keys=keys, load=False, program=program).cpu_seconds


def compare(earlier: Path, survey: str, keys: Keys) -> list[object]:
    start: tuple[str, Keys] = (PAPER_AT_C10.survey(1), {"step": 1, "t_end": 1})
    jobs = [
        (program, *job) for program in (earlier, engine.ENGINE) for job in ((survey, keys), start)
    ]
    theirs, their_start, ours, our_start = in_turn([partial(seconds, *job) for job in jobs], ROUNDS)
    return [theirs - their_start, ours - our_start, (theirs - their_start) / (ours - our_start)]


if __name__ == "__main__":
    keep_to_one_core()
    names = sys.argv[2:]
    engine.print_table(
        "CPU seconds after start-up",
        ["job", "earlier", "now", "ratio"],
        (
            [name, *compare(Path(sys.argv[1]), *case)]
            for name, case in cases().items()
            if not names or any(part in name for part in names)
        ),
    )
