"""The gravitational wave of one run, against time and against frequency."""

import warnings
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from pnsurvey.errors import SurveyWarning
from pnsurvey.plots import canvas
from pnsurvey.waveform import quadrupole_waveform, waveform_spectrum

_NAMES = {"h_plus": "$h_+$", "h_cross": r"$h_\times$"}
# The spectrum is shown down to this share of its peak.
_DEPTH = 1e-4


def plot_waveform(survey: xr.Dataset, ax: Axes | None = None, **view: Any) -> Axes:
    """h₊ and h× against time. The keywords are those of `quadrupole_waveform`."""
    waveform = _waveform(survey, view)
    ax = _draw(canvas.titled_axes(ax, survey), waveform, "time", "strain")
    canvas.add_notes(ax, [note] if (note := waveform.attrs["too_sparse"]) else [])
    return ax


def plot_waveform_spectrum(survey: xr.Dataset, ax: Axes | None = None, **view: Any) -> Axes:
    """The amplitudes of h₊ and h× against frequency."""
    spectrum = waveform_spectrum(_waveform(survey, view))
    ax = _draw(canvas.titled_axes(ax, survey), spectrum, "frequency", "amplitude")
    height = spectrum.to_dataarray().max("variable")
    if (peak := float(height.max())) > 0:
        highest = float(height["frequency"][height > _DEPTH * peak].max())
        ax.set(yscale="log", ylim=(_DEPTH * peak, 2 * peak), xlim=(0, 1.2 * highest))
    return ax


def _waveform(survey: xr.Dataset, view: dict[str, Any]) -> xr.Dataset:
    # The figure carries its own notes.
    with warnings.catch_warnings(action="ignore", category=SurveyWarning):
        return quadrupole_waveform(survey, **view)


def _draw(ax: Axes, curves: xr.Dataset, along: str, height: str) -> Axes:
    for number, (name, label) in enumerate(_NAMES.items()):
        style = canvas.curve_style(number, markers=False, linewidth=0.7)
        ax.plot(curves[along], curves[name], **style, label=label)
    unit = curves[along].attrs["units"]
    ax.set_xlabel(f"{along} ({unit})" if unit else along)
    ax.set_ylabel(height + r" $\times\, D c_0^2/GM$" * bool(curves["h_plus"].attrs["units"]))
    ax.grid(alpha=0.25)
    canvas.add_legend(ax)
    return ax
