"""The subcommands that show results."""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

import xarray as xr
from matplotlib.axes import Axes

import pnsurvey.plots as plots
from pnsurvey.cli.files import (
    default_output,
    print_text,
    rule_of,
    selected,
    text_output,
)
from pnsurvey.cli.texts import export as export
from pnsurvey.cli.texts import summary as summary
from pnsurvey.export import export_passages
from pnsurvey.passages.eccentricity import eccentricity_track
from pnsurvey.passages.samples import require_passages
from pnsurvey.passages.section import poincare_section
from pnsurvey.plots import canvas
from pnsurvey.quantities import stored_histories
from pnsurvey.report import render_report
from pnsurvey.waveform import quadrupole_waveform, waveform_spectrum


def map_(options: Namespace) -> None:
    names = ("quantity", "x", "y", "limits", "log", "show_ended")
    chosen = {name: getattr(options, name) for name in names}
    _draw(options, partial(plots.plot_map, rule=rule_of(options), **chosen))


def profile(options: Namespace) -> None:
    _draw(options, partial(plots.plot_profile, quantity=options.quantity, x=options.x))


def history(options: Namespace) -> None:
    with selected(options) as survey:
        names = [options.quantity] if options.quantity else stored_histories(survey)
    _draw(options, *(partial(plots.plot_history, quantity=name) for name in names))


def orbit(options: Namespace) -> None:
    _draw(options, partial(plots.plot_orbit, x=options.x, y=options.y))


def section(options: Namespace) -> None:
    _passages(options, poincare_section, partial(plots.plot_section, x=options.x, y=options.y))


def eccentricity(options: Namespace) -> None:
    _passages(options, eccentricity_track, plots.plot_eccentricity)


def spectrum(options: Namespace) -> None:
    _draw(options, partial(plots.plot_spectrum, rule=rule_of(options)))


def waveform(options: Namespace) -> None:
    names = ("inclination", "azimuth", "distance_mpc", "spin_orbit")
    view = {name: getattr(options, name) for name in names}
    if _wants_table(options):
        with selected(options) as survey:
            curves = quadrupole_waveform(survey, **view)
        curves = waveform_spectrum(curves) if options.spectrum else curves
        with text_output(options) as output:
            curves.reset_coords(drop=True).to_dataframe().to_csv(output, lineterminator="\n")
    else:
        plot = plots.plot_waveform_spectrum if options.spectrum else plots.plot_waveform
        _draw(options, partial(plot, **view))


def error_curves(plot: Callable[..., Axes], options: Namespace) -> None:
    _draw(options, partial(plot, quantity=options.quantity))


convergence = partial(error_curves, plots.plot_convergence)
efficiency = partial(error_curves, plots.plot_efficiency)
lambda_ = partial(error_curves, plots.plot_lambda)


def report(options: Namespace) -> None:
    options.output = options.output or default_output(options, ".html")
    with selected(options) as survey:
        print_text(options, render_report(survey, options.file.name, rule_of(options)))
    print(options.output)


def _wants_table(options: Namespace) -> bool:
    return options.output is not None and options.output.suffix.lower() == ".csv"


def _passages(
    options: Namespace,
    measure: Callable[[xr.Dataset], xr.Dataset],
    plot: Callable[[xr.Dataset, Axes], Axes],
) -> None:
    if not _wants_table(options):
        _draw(options, plot)
        return
    with selected(options) as survey:
        # Refuse before the output is opened, which would empty it.
        require_passages(survey)
        with text_output(options) as output:
            export_passages(survey, output, measure)


def _draw(options: Namespace, *panels: Callable[[xr.Dataset, Axes], Axes]) -> None:
    options.output = options.output or default_output(options, ".png")
    canvas.check_format(options.output)
    figure, axes = canvas.panels(len(panels), height=4.4 if len(panels) == 1 else 3.0)
    with selected(options) as survey:
        for plot, ax in zip(panels, axes, strict=True):
            plot(survey, ax)
    if options.title is not None:
        axes[0].set_title(options.title, fontsize="medium", parse_math=False)
    canvas.save(figure, options.output)
    print(options.output)
