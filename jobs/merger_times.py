"""Sets both models' times to merger beside numerical relativity's.

usage: python jobs/merger_times.py FOLDER
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import pnsurvey
from pnsurvey import Status
from pnsurvey.plots.canvas import curve_style, panels, save

CASES = Path(__file__).with_suffix(".csv")
COMMON = {"c": 1, "precession": "physical", "plunge_radius": 3, "chaos": False}
MODELS: dict[str, dict[str, Any]] = {
    "eob": {"model": "eob"},
    "adm": {},
    "adm through 3PN": {"terms": ["1pn", "2pn", "3pn", "so", "so_nlo", "ss", "ss_nlo"]},
}


def run(table: pd.DataFrame, **keys: Any) -> xr.Dataset:
    # The engine warns that the series merges early or flies apart, which is what this job shows.
    with (
        warnings.catch_warnings(action="ignore", category=pnsurvey.SurveyWarning),
        pnsurvey.run(COMMON | keys, table=table, progress=False) as results,
    ):
        return results.load()


def with_spins(cases: pd.DataFrame, start: list[str]) -> pd.DataFrame:
    first = cases["mass_ratio"] / (1 + cases["mass_ratio"])
    spins = {"s1z": cases["chi1"] * first**2, "s2z": cases["chi2"] * (1 - first) ** 2}
    return cases[["mass_ratio", *start]].assign(**spins)


def same_orbit(starts: pd.DataFrame, model: dict[str, Any]) -> pd.DataFrame:
    """The model's apoapses with the energy and angular momentum of the eob ones."""
    momentum = starts["qx"] * starts["py"]
    shifts = np.linspace(-3, 1, 81)
    trials = [starts.assign(qx=starts["qx"] + s, py=momentum / (starts["qx"] + s)) for s in shifts]
    energies = run(pd.concat(trials), t_end=1, **model)["energy"].values.reshape(len(shifts), -1)
    wanted = run(starts, t_end=1, model="eob")["energy"].values
    radii = starts["qx"] + [
        np.interp(*pair, shifts) for pair in zip(wanted, energies.T, strict=True)
    ]
    return starts.assign(qx=radii, py=momentum / radii)


def merge(cases: pd.DataFrame, model: dict[str, Any]) -> pd.DataFrame:
    """The time and the orbits until r = 3, and NaN for a run that does not get there."""
    is_round = cases["orbital_frequency"].notna()
    circles = with_spins(cases[is_round], ["orbital_frequency"])
    ellipses = same_orbit(with_spins(cases[~is_round], ["qx", "py"]), model)
    parts = []
    for starts in (circles, ellipses):
        runs = run(starts, radiation=True, frequencies=True, t_end=1e5, **model)
        runs = runs[["t_final", "orbital_phase"]].where(runs["status"] == Status.plunged)
        found = {"time": runs["t_final"], "orbits": runs["orbital_phase"] / (2 * np.pi)}
        parts.append(pd.DataFrame(found, index=starts.index))
    return pd.concat(parts).sort_index()


def label(case: Any) -> str:
    start = "eccentric" if np.isnan(case.orbital_frequency) else f"ω = {case.orbital_frequency:.3f}"
    spins = f", χ = {case.chi1:g}, {case.chi2:g}" if case.chi1 or case.chi2 else ""
    return f"{case.source}: q = {case.mass_ratio:g}{spins}, {start}"


def draw(cases: pd.DataFrame, results: dict[str, pd.DataFrame], path: Path) -> None:
    figure, (left, right) = panels(columns=2, height=4)
    for number, (name, result) in enumerate(results.items()):
        style: dict[str, Any] = curve_style(number, linewidth=0) | {"label": name}
        left.plot(100 * (result["time"] / cases["time"] - 1), cases.index, **style)
        right.plot(result["orbits"] - cases["orbits"], cases.index, **style)
    left.set_xlabel("time to merger, less the reference's (%)")
    right.set_xlabel("orbits to merger, less the reference's")
    for ax, names in ((left, [*map(label, cases.itertuples())]), (right, [])):
        ax.set_yticks(cases.index, names)
        ax.invert_yaxis()
        ax.axvline(0, color="black", linewidth=0.8)
        ax.grid(alpha=0.25)
    figure.legend(*left.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    save(figure, path, dpi=100)


def main(folder: Path) -> None:
    cases = pd.read_csv(CASES, comment="#")
    results = {name: merge(cases, model) for name, model in MODELS.items()}
    table = pd.concat({"reference": cases[["time", "orbits"]], **results}, axis=1)
    table.index = pd.Index(map(label, cases.itertuples()))
    table.to_csv(folder / "merger_times.csv")
    print(table.round(2).to_string())
    draw(cases, results, folder / "merger_times.png")
    print(folder / "merger_times.png")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]))
    except pnsurvey.SurveyError as error:
        sys.exit(str(error))
