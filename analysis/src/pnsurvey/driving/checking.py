"""Asks the engine what a survey would cost, without running it."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pnsurvey.driving.engine import ask_engine, find_engine, is_mistake, launch_command
from pnsurvey.driving.request import FileName, Request, file_path, named_output
from pnsurvey.driving.runs import OPTIONS
from pnsurvey.units import DAY_SECONDS, YEAR_SECONDS

_SIZES = {"TB": 1e12, "GB": 1e9, "MB": 1e6, "kB": 1e3}
_TIMES = {"years": YEAR_SECONDS, "days": DAY_SECONDS, "h": 3600.0, "min": 60.0, "s": 1.0}


@dataclass(frozen=True, repr=False)
class Estimate:
    """A survey's size and its cost on this processor, from `check`.

    Attributes:
        runs: The cells of the grid.
        file_bytes: The size of the results file.
        core_seconds: The CPU time on one core.
        is_lower_bound: The sampled runs were too long to time, so it needs more `core_seconds`.
        lanes: The runs that a core integrates at once.
        warnings: The engine's warnings of likely mistakes.
    """

    runs: int
    file_bytes: int
    core_seconds: float
    is_lower_bound: bool
    lanes: int
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        cost = f"{'at least' if self.is_lower_bound else 'about'} {_in(self.core_seconds, _TIMES)}"
        head = (
            f"{self.runs:,} run{'s' * (self.runs != 1)}, a file of {_in(self.file_bytes, _SIZES)}, "
            f"and {cost} of core time"
        )
        return "\n".join([head, *(f"warning: {warning}" for warning in self.warnings)])


def check(
    survey: Mapping[str, Any] | FileName,
    output: FileName | None = None,
    *,
    engine: FileName | None = None,
    **changes: Any,
) -> Estimate:
    """Check a survey, and estimate its size and cost. It takes what `run` takes, and keeps no file.

    The estimate is of the whole survey, whatever `output` already holds and however it is run.
    """
    program = find_engine(None if engine is None else file_path("engine", engine))
    request = Request.of(survey, {k: value for k, value in changes.items() if k not in OPTIONS})
    results = named_output(survey, output)
    with tempfile.TemporaryDirectory(prefix="pnsurvey-") as name:
        folder = Path(name)
        arguments = request.arguments(folder / "table.csv")
        command = [*launch_command(program, None), "check", "--json", *arguments]
        # The engine looks for free space in its current folder.
        found = json.loads(ask_engine(command, folder, results.parent if results else folder))
    return Estimate(
        runs=int(found["runs"]),
        file_bytes=int(found["file_bytes"]),
        core_seconds=float(found["core_seconds"]),
        is_lower_bound=bool(found["is_lower_bound"]),
        lanes=int(found["lanes"]),
        warnings=tuple(filter(is_mistake, found["warnings"])),
    )


def _in(value: float, units: Mapping[str, float]) -> str:
    """In the largest unit of which there are two, or else the smallest."""
    unit = next((unit for unit, size in units.items() if value >= 2 * size), list(units)[-1])
    return f"{float(f'{value / units[unit]:.3g}'):,g} {unit}"
