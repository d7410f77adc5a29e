"""Tries the verdict rule on seeded random binaries, for docs/verdict.md.

usage: python analysis/calibrate_verdict.py [ENGINE] [--only adm|kerr|eob]
"""

import argparse
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import pnsurvey
from pnsurvey import Status, SurveyWarning, Verdict, VerdictRule, classify
from pnsurvey.accuracy import relative_energy_error
from pnsurvey.driving.edge import edge_of_plunge, outside
from pnsurvey.verdict import DEFAULT_RULE, linear_growth

BINARIES = 256
KEYS: dict[str, Any] = {"c": 1, "sali": True}
INTEGRABLE = ["1pn", "2pn", "so"]
LONG_STEPS = {
    "fixed": {"method": ["IRK4", "IRK8"], "step": [4, 8, 16]},
    "regularised": {
        "method": ["TFCRK8", "TFCRK16", "TFCRK24", "TIRK8", "TIRK16", "TIRK24"],
        "steps_per_orbit": [1, 1.5, 2, 3, 4, 6, 8, 12],
    },
}
STOP_AT_MEGNO = (4, 5, 8)
EOB_BINARIES = 32
KERR_MARGINS = (1e-1, 1e-2, 1e-3, 1e-5, 1e-7, 1e-9)
KERR_TIMES = (2e3, 1e4, 5e4)
EOB_MARGINS = (3e-3, 1e-2, 3e-2, 1e-1)


def random_binaries() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Close binaries, and wider ones with eccentricities up to 0.99."""
    rng = np.random.default_rng(1)
    radius = rng.uniform(7, 16, BINARIES)
    close = pd.DataFrame(
        {
            "mass_ratio": rng.uniform(0.2, 1, BINARIES),
            "chi1": 1.0,
            "chi2": 1.0,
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
    with pnsurvey.run(KEYS | keys, engine=OPTIONS.engine, progress=False) as survey:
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


def calibrate_adm() -> None:
    close, wide = random_binaries()
    for label, keys in {
        "close": {"table": close, "t_end": 2e4},
        "wide": {"table": wide, "orbits": 200},
    }.items():
        print(f"Integrable, {label}:")
        show_integrable(run(terms=INTEGRABLE, **keys))
        for kind in LONG_STEPS if label == "close" else ["regularised"]:
            show_false_chaos(kind, run(terms=INTEGRABLE, sali=False, **keys, **LONG_STEPS[kind]))

    show_later_verdicts(table=close)


def show_later_verdicts(**keys: Any) -> None:
    short, long = (run(t_end=end, **keys) for end in (2e4, 2e5))
    lasts = long["status"] != Status.plunged
    print(f"\n{int(lasts.sum())} of {lasts.size} runs do not plunge")
    short, long = short.isel(orbit=lasts.values), long.isel(orbit=lasts.values)
    later = verdicts(long).rename("t = 2e5")
    plain = short.drop_vars("sali")
    for label, runs in {"t = 2e4": short, "t = 2e4, no SALI": plain}.items():
        print("", pd.crosstab(verdicts(runs).rename(label), later), sep="\n")
    for limit in STOP_AT_MEGNO:
        stopped = run(t_end=2e4, sali=False, stop_at_megno=limit, **keys).isel(orbit=lasts.values)
        changed = (verdicts(stopped) != verdicts(plain)).sum()
        print(f"stop_at_megno = {limit} changes {changed} verdicts")


def find_edge(binaries: pd.DataFrame, margins: tuple[float, ...]) -> pd.DataFrame:
    precision = min(margins) / 4
    keys = {"model": "eob", "t_end": 3e3, "energy_tolerance": 1e-12, "engine": OPTIONS.engine}
    return outside(edge_of_plunge(binaries, precision, **keys), margins)


def calibrate_kerr() -> None:
    """Integrable orbits of any spin and tilt, from far outside the edge of plunge up to it."""
    spin, tilt, azimuth, radius = np.random.default_rng(2).random((4, EOB_BINARIES))
    holes = pd.DataFrame({"mass_ratio": 1e9, "chi1": spin, "tilt1": np.arccos(2 * tilt - 1)})
    holes = holes.assign(azimuth1=2 * np.pi * azimuth, qx=5 * 12**radius)
    keys = {"model": "eob", "table": find_edge(holes, KERR_MARGINS), "sali": False}
    unaware = replace(DEFAULT_RULE, kerr_eta=0)
    rules = {"by the ADM rule": replace(unaware, whirl_orbits=0), "allowing for whirls": unaware}
    counts = []
    for end in KERR_TIMES:
        runs = run(t_end=end, **keys)
        found = {name: classify(runs, rule) == Verdict.chaotic for name, rule in rules.items()}
        found["chaotic"] = classify(runs) == Verdict.chaotic
        found["regular"] = classify(runs) == Verdict.regular
        counts.append(pd.DataFrame(found))
    stopped = run(t_end=max(KERR_TIMES), stop_at_megno=min(STOP_AT_MEGNO), **keys)["status"]
    counts[-1]["stopped"] = stopped == Status.megno_reached
    margins = np.repeat(KERR_MARGINS, EOB_BINARIES)
    print(f"\nKerr orbits by their margin, {EOB_BINARIES} each, at t = {KERR_TIMES}:")
    print(pd.concat([c.groupby(margins).sum() for c in counts], keys=KERR_TIMES).to_string())


def calibrate_eob() -> None:
    binaries = random_binaries()[0].drop(columns="py").head(EOB_BINARIES)
    show_later_verdicts(model="eob", table=find_edge(binaries, EOB_MARGINS))


if __name__ == "__main__":
    parts = {"adm": calibrate_adm, "kerr": calibrate_kerr, "eob": calibrate_eob}
    parser = argparse.ArgumentParser()
    parser.add_argument("engine", nargs="?")
    parser.add_argument("--only", choices=parts)
    OPTIONS = parser.parse_args()
    # The engine warns of the long steps, which are meant.
    with warnings.catch_warnings(action="ignore", category=SurveyWarning):
        for part in [OPTIONS.only] if OPTIONS.only else parts:
            parts[part]()
