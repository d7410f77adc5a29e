"""Finds the effective-one-body model's chaotic orbits, and lets each of them radiate.

usage: python jobs/chaos_near_plunge.py FOLDER [BINARIES]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import pnsurvey
from pnsurvey import Status, Verdict
from pnsurvey.driving.edge import edge_of_plunge, outside
from pnsurvey.plots.canvas import curve_style, panels, save

MODEL = {"model": "eob", "c": 1, "chi1": 1, "chi2": 1}
BINARIES = 64
MARGINS = (1e-3, 3e-3, 1e-2, 3e-2, 1e-1)  # of the angular momentum above the edge
EDGE_TIME = 5e3
END_TIME = 2e5
INSPIRAL_TIME = 1e8  # beyond every merger


def random_binaries(count: int) -> pd.DataFrame:
    """Mass ratios from 1 to 20, starts from r = 8 to 40, and spins in any direction."""
    ratio, radius, tilt1, tilt2, *azimuths = np.random.default_rng(1).random((count, 6)).T
    return pd.DataFrame(
        {
            "mass_ratio": 20**ratio,
            "qx": 8 * 5**radius,
            "tilt1": np.arccos(2 * tilt1 - 1),
            "tilt2": np.arccos(2 * tilt2 - 1),
            "azimuth1": 2 * np.pi * azimuths[0],
            "azimuth2": 2 * np.pi * azimuths[1],
        }
    )


def tabulate(conservative: xr.Dataset, inspiral: xr.Dataset) -> pd.DataFrame:
    verdicts = pd.Series([Verdict(code).name for code in pnsurvey.classify(conservative).values])
    return pd.DataFrame(
        {
            "margin": np.repeat(MARGINS, len(verdicts) // len(MARGINS)),
            "verdict": verdicts.where(conservative["status"].values != Status.plunged, "plunged"),
            "mass_ratio": conservative["mass_ratio"],
            "periapsis": conservative["r_min"],
            "lyapunov_time": pnsurvey.lyapunov_time(conservative),
            "merger_time": inspiral["t_final"].where(inspiral["status"] == Status.plunged),
            "passages": inspiral["periapsis_passages"],
        }
    )


def describe(chaotic: pd.DataFrame) -> str:
    if chaotic.empty:
        return "No orbit is chaotic."
    growth = chaotic["merger_time"] / chaotic["lyapunov_time"]
    ranges = chaotic[["mass_ratio", "periapsis", "lyapunov_time", "merger_time"]]
    return (
        f"{len(chaotic)} chaotic orbits:\n{ranges.agg(['min', 'median', 'max']).round(2)}\n"
        f"With radiation, {(chaotic['passages'] == 0).sum()} plunge on their first approach.\n"
        f"Their time to merger is {growth.median():.3f} of their Lyapunov time in the median, "
        f"and {growth.max():.3f} at most."
    )


def draw(orbits: pd.DataFrame, path: Path) -> None:
    figure, (left, right) = panels(columns=2)
    for number, verdict in ((0, "regular"), (1, "undecided"), (3, "chaotic")):
        some = orbits[orbits["verdict"] == verdict]
        style = curve_style(number, linewidth=0)
        left.semilogx(some["mass_ratio"], some["periapsis"], label=verdict, **style)
    left.set(xlabel="mass ratio", ylabel="closest approach (GM/c²)", title="without radiation")
    left.set_xticks([1, 2, 5, 10, 20], ["1", "2", "5", "10", "20"])
    left.legend()

    chaotic = orbits[orbits["verdict"] == "chaotic"]
    times = np.array([30, 1e5])
    right.loglog(times, times, color="0.5", linewidth=1, label="one e-fold before the merger")
    style = curve_style(3, linewidth=0)
    right.plot(chaotic["lyapunov_time"], chaotic["merger_time"], label="chaotic", **style)
    right.set(xlabel="Lyapunov time, without radiation (GM/c³)", xlim=(300, None))
    right.set(ylabel="time to merger, with radiation (GM/c³)", title="the chaotic orbits")
    right.legend()
    save(figure, path, dpi=130)


def main(folder: Path, count: int = BINARIES) -> None:
    edge = edge_of_plunge(random_binaries(count), min(MARGINS) / 4, t_end=EDGE_TIME, **MODEL)
    survey = MODEL | {"table": outside(edge, MARGINS)}
    conservative = pnsurvey.run(survey, folder / "eob_conservative.h5", t_end=END_TIME).load()
    radiating = {"radiation": True, "t_end": INSPIRAL_TIME, "chaos": False, "frequencies": True}
    inspiral = pnsurvey.run(survey | radiating, folder / "eob_inspiral.h5").load()

    orbits = tabulate(conservative, inspiral)
    orbits.to_csv(folder / "chaos_near_plunge.csv", index_label="orbit")
    print(pd.crosstab(orbits["margin"], orbits["verdict"]), end="\n\n")
    print(describe(orbits[orbits["verdict"] == "chaotic"]))
    draw(orbits, folder / "chaos_near_plunge.png")
    print(folder / "chaos_near_plunge.png")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), *map(int, sys.argv[2:3]))
    except pnsurvey.SurveyError as error:
        sys.exit(str(error))
