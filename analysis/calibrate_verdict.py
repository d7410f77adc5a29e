"""Tries the verdict rule on seeded random binaries, for docs/analysis.md.

usage: python analysis/calibrate_verdict.py [ENGINE]
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import pnsurvey
from pnsurvey import SurveyWarning, Verdict, VerdictRule, classify
from pnsurvey.accuracy import relative_energy_error
from pnsurvey.verdict import linear_growth

BINARIES = 256
KEYS = {"c": 1, "chi1": 1, "chi2": 1, "sali": True}
INTEGRABLE = ["1pn", "2pn", "so"]
LONG_STEPS = {
    "fixed": {"method": ["IRK4", "IRK8"], "step": [4, 8, 16]},
    "regularised": {
        "method": ["TFCRK8", "TFCRK16", "TFCRK24", "TIRK8", "TIRK16", "TIRK24"],
        "steps_per_orbit": [1, 1.5, 2, 3, 4, 6, 8, 12],
    },
}
STOP_AT_MEGNO = (4, 5, 8)


def random_binaries() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Close binaries, and wider ones with eccentricities up to 0.99."""
    rng = np.random.default_rng(1)
    radius = rng.uniform(7, 16, BINARIES)
    close = pd.DataFrame(
        {
            "mass_ratio": rng.uniform(0.2, 1, BINARIES),
            "qx": radius,
            "py": rng.uniform(3.1, 4, BINARIES) / radius,
            "tilt1": np.arccos(rng.uniform(-1, 1, BINARIES)),
            "tilt2": np.arccos(rng.uniform(-1, 1, BINARIES)),
            "azimuth2": rng.uniform(0, 2 * np.pi, BINARIES),
        }
    )
    gap, periapsis = 10 ** rng.uniform(-2, 0, BINARIES), 10 ** rng.uniform(1.2, 4, BINARIES)
    wide = close.drop(columns=["qx", "py"]).assign(
        semi_major_axis=periapsis / gap, eccentricity=1 - gap
    )
    return close, wide


def run(**keys: Any) -> xr.Dataset:
    engine = sys.argv[1] if len(sys.argv) > 1 else None
    with pnsurvey.run(KEYS | keys, engine=engine, progress=False) as survey:
        return survey.load()


def verdicts(runs: xr.Dataset) -> "pd.Series[str]":
    return pd.Series([Verdict(code).name for code in classify(runs).to_numpy().flat])


def show_integrable(runs: xr.Dataset) -> None:
    print("  automatic steps:", verdicts(runs).value_counts().to_dict())
    for name, values in {
        "MEGNO": runs["megno"],
        "FLI excess": runs["fli"] - np.log10(linear_growth(runs)),
        "SALI product": runs["sali"] * linear_growth(runs),
    }.items():
        print(f"    {name}: {values.min():.2f} to {values.max():.2f}")


def show_false_chaos(label: str, runs: xr.Dataset) -> None:
    """Without SALI, which would hide some of it."""
    looks = classify(runs, VerdictRule(max_energy_error=np.inf)) == Verdict.chaotic
    called = classify(runs) == Verdict.chaotic
    print(f"  long {label} steps: of {looks.size} runs {int(looks.sum())} look chaotic,", end=" ")
    print(f"and {int(called.sum())} are called so")
    if looks.any():
        least = relative_energy_error(runs).where(looks).min()
        print(f"    the most accurate of them has a relative energy error of {least:.1e}")


def main() -> None:
    close, wide = random_binaries()
    for label, keys in {
        "close": {"table": close, "t_end": 2e4},
        "wide": {"table": wide, "orbits": 200},
    }.items():
        print(f"Integrable, {label}:")
        show_integrable(run(terms=INTEGRABLE, **keys))
        for kind in LONG_STEPS if label == "close" else ["regularised"]:
            show_false_chaos(kind, run(terms=INTEGRABLE, sali=False, **keys, **LONG_STEPS[kind]))

    short, long = (run(table=close, t_end=end) for end in (2e4, 2e5))
    later = verdicts(long).rename("t = 2e5")
    plain = short.drop_vars("sali")
    for label, runs in {"t = 2e4": short, "t = 2e4, no SALI": plain}.items():
        print("", pd.crosstab(verdicts(runs).rename(label), later), sep="\n")
    for limit in STOP_AT_MEGNO:
        stopped = run(table=close, t_end=2e4, sali=False, stop_at_megno=limit)
        changed = (verdicts(stopped) != verdicts(plain)).sum()
        print(f"stop_at_megno = {limit} changes {changed} verdicts")


if __name__ == "__main__":
    # The engine warns of the long steps, which are meant.
    with warnings.catch_warnings(action="ignore", category=SurveyWarning):
        main()
