"""Tries the verdict rule on seeded random strong-field binaries, for docs/analysis.md.

usage: python analysis/calibrate_verdict.py ENGINE
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pnsurvey import Verdict, VerdictRule, classify, open_survey
from pnsurvey.accuracy import relative_energy_error
from pnsurvey.verdict import linear_growth

BINARIES = 256
SURVEY = """
binary = { c = 1 }
orbit = { table = "binaries.csv" }
spins = { chi1 = 1, chi2 = 1 }
integration = { method = "IRK12", step = 8, t_end = 2e4 }
diagnostics = { sali = true }
"""
ACCURATE = "energy_tolerance=1e-8"
INTEGRABLE = 'terms=["1pn", "2pn", "so"]'


def write_survey(folder: Path) -> None:
    rng = np.random.default_rng(1)
    radius = rng.uniform(7, 16, BINARIES)
    columns = {
        "mass_ratio": rng.uniform(0.2, 1, BINARIES),
        "qx": radius,
        "py": rng.uniform(3.1, 4, BINARIES) / radius,
        "tilt1": np.arccos(rng.uniform(-1, 1, BINARIES)),
        "tilt2": np.arccos(rng.uniform(-1, 1, BINARIES)),
        "azimuth2": rng.uniform(0, 2 * np.pi, BINARIES),
    }
    pd.DataFrame(columns).to_csv(folder / "binaries.csv", index=False)
    (folder / "survey.toml").write_text(SURVEY)


def run(engine: str, folder: Path, *overrides: str) -> xr.Dataset:
    results = folder / "results.h5"
    command = [engine, "run", str(folder / "survey.toml"), "-o", str(results), "--overwrite"]
    subprocess.run([*command, "--quiet", *(f"--set={key}" for key in overrides)], check=True)
    with open_survey(results) as survey:
        return survey.load()


def verdicts(runs: xr.Dataset) -> "pd.Series[str]":
    return pd.Series([Verdict(code).name for code in classify(runs).to_numpy().flat])


def main(engine: str, folder: Path) -> None:
    write_survey(folder)
    null = run(engine, folder, ACCURATE, INTEGRABLE)
    print("Integrable:", verdicts(null).value_counts().to_dict())
    for name, values in {
        "MEGNO": null["megno"],
        "FLI excess": null["fli"] - np.log10(linear_growth(null)),
        "SALI product": null["sali"] * linear_growth(null),
    }.items():
        print(f"  {name}: {values.min():.2f} to {values.max():.2f}")

    short, long = (run(engine, folder, ACCURATE, f"t_end={end}") for end in (2e4, 2e5))
    later = verdicts(long).rename("t = 2e5")
    for label, runs in {"t = 2e4": short, "t = 2e4, no SALI": short.drop_vars("sali")}.items():
        print(pd.crosstab(verdicts(runs).rename(label), later), end="\n\n")

    coarse = run(engine, folder, INTEGRABLE, 'method=["IRK4", "IRK8"]', "step=[4, 8, 16]")
    false = classify(coarse, VerdictRule(max_energy_error=np.inf)) == Verdict.chaotic
    least = relative_energy_error(coarse).where(false).min()
    print(f"Integrable with long steps: {int(false.sum())} of {false.size} runs look chaotic,")
    print(f"  the most accurate of them with a relative energy error of {least:.1e}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
