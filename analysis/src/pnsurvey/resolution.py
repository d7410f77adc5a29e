"""Whether a run's steps follow the perturbation, which the energy error cannot tell.

A step may jump over every periapsis and still end at the right energy. The engine stores its own
estimate as `perturbation_error`; for files that lack it, this makes one.
"""

import math
import re

import numpy as np
import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.schema import Floats, effects
from pnsurvey.start import (
    MissingKeyError,
    State,
    needed_values,
    precession_factor,
    starting_state,
)

RESOLUTION_INPUTS = ("perturbation_error", "step_used", "r_min", "t_final")
MAX_PERTURBATION_ERROR = 1e-2
# Beyond so many harmonics of the step, all that are left are taken to get through.
_HARMONICS = 12


def perturbation_error(survey: xr.Dataset) -> xr.DataArray:
    """An upper estimate of the relative error of each run's post-Newtonian effects.

    It is NaN for a run with no result, and where a selection has dropped the keys that it needs.
    """
    runs = load(survey, RESOLUTION_INPUTS)
    if "perturbation_error" in runs:
        return runs["perturbation_error"]
    runs = load(survey, [*RESOLUTION_INPUTS, "initial_state"])
    nothing = 0.0 * runs["r_min"]
    try:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return nothing + _estimate(runs) if effects(runs) else nothing
    except MissingKeyError:
        return nothing * np.nan


def _estimate(runs: xr.Dataset) -> xr.DataArray:
    start = starting_state(runs)
    momentum = start.orbital.length()
    periapsis = _periapsis(runs, start, momentum)
    e = (momentum**2 / periapsis - 1).clip(min=0.1)
    # How far from the real axis Kepler's orbit has its singularity in time, to a few per cent.
    passage = 0.94 * periapsis**1.5 * (e**-0.39).where(e < 1, e**-0.5)
    step = runs["step_used"]
    arrays = xr.broadcast(
        step / passage,
        step * _fastest_precession(runs, start, momentum) / periapsis**3,
        needed_values(runs, "method"),
    )
    length, turn, methods = (values.to_numpy() for values in arrays)
    error = np.full(length.shape, np.nan)
    for method in np.unique(needed_values(runs, "method")):
        if named := re.fullmatch(r"(IRK|FCRK|Semi)(\d+)", method):
            rows = methods == method
            error[rows] = _method_error(named[1], int(named[2]), length[rows], turn[rows])
    return arrays[0].copy(data=error)


def _periapsis(runs: xr.Dataset, start: State, momentum: xr.DataArray) -> xr.DataArray:
    """The closest approach, which the steps, and so `r_min`, may have missed."""
    energy, radius = start.newtonian_energy, start.position.length()
    conic = momentum**2 / (1 + (1 + 2 * energy * momentum**2).clip(min=0) ** 0.5)
    leaves = (energy >= 0) & (start.position.dot(start.momentum) >= 0)
    # Too short a run to come even half way in.
    ends_before = runs["t_final"] * (2 * energy + 4 / radius) ** 0.5 < radius / 2
    return runs["r_min"].where(leaves | ends_before | (runs["r_min"] < conic), conic)


def _fastest_precession(runs: xr.Dataset, start: State, momentum: xr.DataArray) -> xr.DataArray:
    """The angular velocity of the faster spin, times r³."""
    c, ratio = needed_values(runs, "c"), needed_values(runs, "mass_ratio")
    bodies = list(zip((1 / ratio, ratio), (spin.length() for spin in start.spins), strict=True))
    combined = sum((1 + weight) * size for weight, size in bodies)
    first, second = (
        (size > 0)
        * (
            ("so" in effects(runs)) * (2 + 1.5 * weight) * momentum / c**3
            + ("ss" in effects(runs)) * 2 * (1 + weight) * combined / c**4
        )
        for weight, size in bodies
    )
    return precession_factor(runs) * first.where(first > second, second)


def _method_error(family: str, order: int, length: Floats, turn: Floats) -> Floats:
    """For steps of `length` periapsis passages, in which a spin turns by `turn` radians at most.

    The steps' quadrature rule takes each harmonic of the step for a part of the mean. The
    perturbation's harmonics fall off exponentially, on the scale of one passage.
    """
    stages = order // 2
    harmonics = 2 * np.pi * np.arange(1, _HARMONICS + 1)
    if family == "Semi":
        # Each level of the composition multiplies the sum of its weights' sizes by about 4.
        response, lag = np.full(_HARMONICS, 4.0 ** (stages - 1)), 1.0
    else:
        nodes, weights = np.polynomial.legendre.leggauss(stages)
        response = abs(np.cos(np.outer(harmonics, nodes / 2)) @ weights / 2)
        response = np.maximum.accumulate(response)
        lag = math.factorial(stages) ** 2 / math.factorial(order) / math.factorial(order + 1)
    error = lag * (turn / 2) ** order
    for harmonic, passed in zip(harmonics, response, strict=True):
        error += passed * _spectrum(harmonic / length)
    return np.asarray(error + max(1, response[-1]) * length * _spectrum(harmonics[-1] / length))


def _spectrum(frequency: Floats) -> Floats:
    """A bound on the harmonics of the perturbation's effects, relative to their mean."""
    return np.asarray(4 * (1 + frequency) ** 2 * np.exp(-frequency))
