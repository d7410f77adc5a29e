"""The slope of a quantity that also wobbles within each orbit, with a bound on its error."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pnsurvey.schema import Floats

# The residuals say little unless there are this many samples for each fitted number.
SAMPLES_PER_PARAMETER = 3


@dataclass(frozen=True)
class Wobble:
    """Shapes that the wobble is made of, as columns, and a bound on what they leave of it."""

    shapes: Floats
    remainder: float


def orbital_shapes(true_anomaly: Floats, eccentricity: Floats, harmonics: int) -> Floats:
    """Harmonics of the true anomaly, and its lead over the mean anomaly."""
    e, half = np.clip(eccentricity, 0, 1), true_anomaly / 2
    eccentric = 2 * np.arctan2(np.sqrt(1 - e) * np.sin(half), np.sqrt(1 + e) * np.cos(half))
    lead = true_anomaly - eccentric + e * np.sin(eccentric)
    phases = np.outer(true_anomaly, np.arange(1, harmonics + 1))
    return np.column_stack([lead, np.cos(phases), np.sin(phases)])


def fit_trend(
    time: Floats, values: Floats, wobble: float, models: Iterable[Wobble]
) -> tuple[float, float]:
    """The slope and its largest error, from a bare line or from the model that bounds it best.

    `wobble` bounds the whole wobble. Samples in step with the orbit cannot tell a wobble from a
    trend. That gives a model a large error, and leaves the bare line.
    """
    usable = [Wobble(np.empty((len(time), 0)), wobble)]
    usable += [m for m in models if SAMPLES_PER_PARAMETER * (m.shapes.shape[1] + 2) <= len(time)]
    return min((_fit(time, values, model) for model in usable), key=lambda fit: fit[1])


def _fit(time: Floats, values: Floats, model: Wobble) -> tuple[float, float]:
    basis = np.linalg.qr(np.column_stack([np.ones_like(time), model.shapes]))[0]

    def unexplained(series: Floats) -> Floats:
        series = series - series.mean()
        return np.asarray(series - basis @ (basis.T @ series))

    offset, rest = unexplained(time), unexplained(values)
    if np.ptp(offset) < 1e-3 * np.ptp(time):
        return np.nan, np.inf
    weights = offset / (offset @ offset)
    slope = float(weights @ rest)
    # The samples may hide the remainder from the residuals, so take the larger, and let it tilt
    # the line as far as it can.
    scatter = max(model.remainder, np.abs(rest - slope * offset).max())
    return slope, float(scatter * np.abs(weights).sum())
