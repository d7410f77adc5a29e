"""Runs a map without and with radiation, and compares the Lyapunov time with the time to merger.

usage: python jobs/chaos_before_merger.py SURVEY.toml FOLDER
"""

import sys
from pathlib import Path

import xarray as xr

import pnsurvey
from pnsurvey import Status
from pnsurvey.plots import plot_map
from pnsurvey.plots.canvas import panels, save
from pnsurvey.schema import terms

# Long enough for every binary of a map of close ones to merge.
INSPIRAL_ORBITS = 1e5


def draw(conservative: xr.Dataset, merger: xr.DataArray, path: Path) -> None:
    lyapunov = pnsurvey.lyapunov_time(conservative)
    both = xr.concat([lyapunov, merger], "kind")
    # The same colours in both, so that they can be compared.
    limits = (float(both.min()), float(both.max()))
    figure, (left, right) = panels(columns=2)
    plot_map(conservative, left, quantity="lyapunov_time", limits=limits)
    left.set_title("Lyapunov time, without radiation")
    merged = conservative.assign(time_to_merger=merger, status=xr.ones_like(conservative["status"]))
    plot_map(merged, right, quantity="time_to_merger", limits=limits, log=True)
    right.set_title("time to merger, with radiation")
    right.collections[0].colorbar.set_label("time to merger")  # type: ignore[union-attr]
    save(figure, path, dpi=130)


def compare(conservative: xr.Dataset, merger: xr.DataArray) -> str:
    lyapunov = pnsurvey.lyapunov_time(conservative)
    growth = (merger / lyapunov).to_series().dropna()
    if growth.empty:
        return "No orbit is chaotic."
    closest = conservative["r_min"].where(lyapunov.notnull())
    return (
        f"{len(growth)} chaotic orbits, which all come within r = {closest.max():.2f}.\n"
        f"Their time to merger is {growth.median():.2f} of their Lyapunov time in the median, "
        f"and {growth.max():.2f} at most."
    )


def main(survey: Path, folder: Path) -> None:
    conservative = pnsurvey.run(survey, folder / "conservative.h5").load()
    inspiral = pnsurvey.rerun(
        conservative,
        folder / "inspiral.h5",
        terms=[*terms(conservative), "2.5pn"],
        orbits=INSPIRAL_ORBITS,
        chaos=False,
    )
    merger = inspiral["t_final"].where(inspiral["status"] == Status.plunged).load()
    print(pnsurvey.summarize(conservative), compare(conservative, merger), sep="\n\n")
    draw(conservative, merger, folder / "chaos_before_merger.png")
    print(folder / "chaos_before_merger.png")


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]))
    except pnsurvey.SurveyError as error:
        sys.exit(str(error))
