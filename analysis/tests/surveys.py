"""The engine, and the orbits that the tests survey with it."""

import os
import shutil
from pathlib import Path

import h5py
import pandas as pd

from pnsurvey.schema import parameter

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

# Keys and options for a quick `pnsurvey.run`, which lack only the start.
KEPLER = {"mass_ratio": 1, "c": 1, "terms": [], "orbits": 1}
QUIET = {"threads": 1, "progress": False}


def span(start, stop, count, **more):
    return {"from": start, "to": stop, "count": count, **more}


def edited(path, folder, edit):
    """A copy of a results file that `edit` has changed through h5py."""
    copy = Path(shutil.copy(path, folder))
    with h5py.File(copy, "r+") as file:
        edit(file)
    return copy


def table_text(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def periastron_advance(run):
    """Damour and Schäfer's rate through 2PN for a = 1 and no spin, and the next term's size."""
    ratio, c, e = (parameter(run, key) for key in ("mass_ratio", "c", "eccentricity"))
    eta, energy, field = ratio / (1 + ratio) ** 2, float(run["energy"]), 1 / (c**2 * (1 - e**2))
    turn = 3 * field * (1 + (2.5 - eta) * energy / c**2 + (8.75 - 2.5 * eta) * field)
    rate = turn * (-2 * energy) ** 1.5 * (1 + (15 - eta) * energy / (4 * c**2))
    return rate, 200 * field**2 * rate
