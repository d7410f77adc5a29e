"""Runs the shipped engine and measures it from outside."""

import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

BUILD = Path(__file__).resolve().parents[1] / "build"
ENGINE = Path(os.environ.get("PNSURVEY", BUILD / "pnsurvey"))


@dataclass(frozen=True)
class Measurement:
    cpu_seconds: float  # of every process, start-up and file included
    wall_seconds: float
    megabytes: float  # the largest resident size of any one process
    statistics: dict[str, float]
    results: xr.Dataset


def run(
    survey: str,
    *,
    keys: dict[str, object] | None = None,
    options: Sequence[str] = (),
    threads: int = 1,
    launcher: Sequence[str] = (),
    load: bool = True,
    program: Path = ENGINE,
) -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "survey.toml")
        path.write_text(survey)
        output = path.with_suffix(".h5")
        usage = Path(folder, "usage")
        # GNU time, because a child of this large process would inherit its resident size.
        command = ["time", "--output", usage, "--format", "%M", *launcher, program, "run", path]
        command += ["-o", output, "--quiet", "--statistics", "--threads", str(threads), *options]
        command += [f"--set={key}={value}" for key, value in (keys or {}).items()]
        began = time.perf_counter()
        with subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True) as child:
            messages = child.stderr.read() if child.stderr else ""
            _, status, resources = os.wait4(child.pid, 0)
        wall_seconds = time.perf_counter() - began
        if status != 0:
            raise RuntimeError(messages)
        return Measurement(
            resources.ru_utime + resources.ru_stime,
            wall_seconds,
            int(usage.read_text()) * 1024 / 1e6,
            {name: float(value) for name, value in re.findall(r"(\w+)=([\d.]+)", messages)},
            xr.load_dataset(output) if load else xr.Dataset(),
        )


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
