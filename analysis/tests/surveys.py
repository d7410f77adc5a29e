"""The engine, and the orbits that the tests survey with it."""

import os
import shutil
from pathlib import Path

import h5py

ROOT = Path(__file__).resolve().parents[2]
_NAMED = os.environ.get("PNSURVEY", ROOT / "build" / "pnsurvey")
ENGINE = Path(shutil.which(_NAMED) or _NAMED).resolve()

PAPER = {
    "binary": {"mass_ratio": 0.28, "c": 10**0.5},
    "orbit": {"qx": 25.34, "py": 0.18},
    "spins": {
        "spin1": 0.0479,
        "azimuth1": 1.249,
        "xi1": 0.0445,
        "spin2": 0.6104,
        "azimuth2": 0.6202,
        "xi2": 0.0705,
    },
    "integration": {"method": "FCRK8", "step": 20, "t_end": 1e4},
}

CHAOTIC = {
    "binary": {"mass_ratio": 1, "c": 1},
    "orbit": {"qx": 8, "py": 0.4},
    "spins": {"s1x": 0.25, "s2y": 0.25},
    "integration": {"method": "IRK12", "step": 2, "t_end": 2e4},
}


def span(start, stop, count, **more):
    return {"from": start, "to": stop, "count": count, **more}


def edited(path, folder, edit):
    """A copy of a results file that `edit` has changed through h5py."""
    copy = Path(shutil.copy(path, folder))
    with h5py.File(copy, "r+") as file:
        edit(file)
    return copy
