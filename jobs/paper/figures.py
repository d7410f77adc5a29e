"""Draws the paper's six figures from the surveys that jobs/reproduce_paper leaves in a folder."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from pnsurvey import SurveyWarning, open_survey
from pnsurvey.plots import plot_convergence, plot_efficiency, plot_history, plot_lambda
from pnsurvey.plots.canvas import panels, save

Panel = Callable[[Axes], Axes]


def layout(folder: Path) -> dict[int, list[Panel]]:
    """The panels of each figure, two to a row. The paper takes c = √10 first, and then c = 10."""
    histories, convergence, flow_lambda = (
        [open_survey(folder / f"{name}.h5").isel(c=c) for c in (0, 1)]
        for name in ("histories", "convergence", "lambda")
    )
    references = [runs.isel(method=0, drop=True) for runs in histories]
    figures: dict[int, list[Panel]] = {
        1: [partial(plot_history, run, quantity="reference_energy_error") for run in references],
        6: [
            partial(plot_lambda, runs, quantity=error)
            for error in ("global_error", "energy_error_max")
            for runs in flow_lambda
        ],
    }
    for c, first in enumerate((2, 4)):
        figures[first] = [
            partial(plot_history, histories[c], quantity=error)
            for error in ("global_error", "energy_error")
        ]
        figures[first + 1] = [
            partial(plot, convergence[c]) for plot in (plot_convergence, plot_efficiency)
        ]
    return figures


def main(folder: Path) -> None:
    # Each figure carries its own notes.
    warnings.simplefilter("ignore", SurveyWarning)
    for number, contents in layout(folder).items():
        figure, axes = panels(len(contents) // 2, 2)
        for draw, ax in zip(contents, axes, strict=True):
            draw(ax)
        save(figure, folder / f"figure{number}.png", dpi=100)
        save(figure, folder / f"figure{number}.pdf")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
