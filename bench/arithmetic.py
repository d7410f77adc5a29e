"""Counts the vector arithmetic that the shipped kernel executes, with Valgrind."""

import re
import subprocess
import tempfile
from pathlib import Path

import engine
from workloads import Workload

ARITHMETIC = re.compile(
    r"^\s*([0-9a-f]+):\s+v(?:fn?m(?:add|sub)\d+|add|sub|mul|div|sqrt)pd .*%ymm", re.M
)
AVX2_LANES = 4


def operations_per_orbit(workload: Workload, keys: dict[str, object]) -> float:
    """A multiply-add counts as one. Valgrind has no AVX-512, but AVX2 runs the same arithmetic."""
    listing = subprocess.run(
        ["objdump", "-d", "--no-show-raw-insn", engine.ENGINE],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    addresses = {int(address, 16) for address in ARITHMETIC.findall(listing)}
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder, "profile")
        valgrind = ["valgrind", "-q", "--tool=callgrind", f"--callgrind-out-file={profile}"]
        valgrind += [
            "--dump-instr=yes",
            "--dump-line=no",
            "--compress-pos=no",
            "--compress-strings=no",
        ]
        engine.run(
            workload.survey(AVX2_LANES), keys=keys, options=["--simd=avx2"], launcher=valgrind
        )
        executed = 0
        in_engine = False
        for line in profile.read_text().splitlines():
            if line.startswith("ob="):
                in_engine = Path(line[3:]) == engine.ENGINE.resolve()
            elif in_engine and line.startswith("0x"):
                address, count = line.split()
                executed += int(count) * (int(address, 16) in addresses)
    return executed


def peak_operations_per_second(instruction_set: str) -> float:
    return float(subprocess.check_output([engine.BUILD / "bench" / f"peak_{instruction_set}"]))
