"""Measures periastron advance and spin precession from a stored trajectory.

Each is the slope of an angle about the total angular momentum J. Samples cannot show how many
whole turns lie between them, so leading-order theory is used to rule that out and to bound the
error. It never enters the measured value.
"""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.errors import SurveyError
from pnsurvey.schema import Floats, Status, parameter, require
from pnsurvey.selection import keep_only

MIN_SAMPLES = 8
# Unwrapping fails at half a turn between samples; the rest is room for higher orders.
MAX_TURN = math.pi / 2
# A spin closer to J than this angle has no azimuth to speak of.
MIN_SPIN_ANGLE = 1e-9


@dataclass(frozen=True)
class Rate:
    """An angular rate in radians per unit of time, with an estimate of its largest error.

    If there is none, `value` is NaN and `problem` says why. `too_sparse` tells a rate that more
    samples would give from one that the orbit does not have.
    """

    value: float = math.nan
    uncertainty: float = math.nan
    problem: str = ""
    too_sparse: bool = False


@dataclass(frozen=True)
class Rates:
    """The mean rates of one run, and the Newtonian period T₀ at its start."""

    periastron: Rate
    spin1: Rate
    spin2: Rate
    period: float


@dataclass(frozen=True)
class _Trajectory:
    time: Floats
    position: Floats
    momentum: Floats
    spins: tuple[Floats, Floats]
    period: float


@dataclass(frozen=True)
class _Scales:
    """Leading-order sizes: of the perturbation relative to Newton's force, and of the rates."""

    perturbation: float
    periastron: float
    spins: tuple[float, float]


def measure_rates(survey: xr.Dataset) -> Rates:
    """The rates of a single run that ended `ok` and stored its trajectory."""
    require(survey, "state_history")
    run = load(keep_only(survey, []), ["state_history", "t_final", "energy", "energy_error_max"])
    status = Status(int(run["status"]))
    if status != Status.ok:
        raise SurveyError(f"rates need a run that ended ok, and this one is {status.name}")
    path = _trajectory(run)
    orbital = np.cross(path.position, path.momentum)
    if not _length(orbital).min() > 0:
        raise SurveyError("rates need an orbital plane, and this orbit is radial")
    total = orbital[0] + (path.spins[0][0] + path.spins[1][0]) / _kappa(run)
    axis = total / _length(total)
    scales = _scales(run, path, orbital)
    spin1, spin2 = (
        _spin_rate(path, spin, axis, expected)
        for spin, expected in zip(path.spins, scales.spins, strict=True)
    )
    return Rates(_periastron_rate(run, path, orbital, axis, scales), spin1, spin2, path.period)


def _trajectory(run: xr.Dataset) -> _Trajectory:
    state = run["state_history"].to_numpy()
    if state.shape[1] != 12:
        raise SurveyError("rates need every component: leave out --select component")
    if not float(run["energy"]) < 0:
        raise SurveyError("rates need a bound orbit, and this one has H ≥ 0")
    position, momentum, spin1, spin2 = np.split(state, 4, axis=1)
    time = run["time"].to_numpy()
    if "orbits" in run.attrs:
        period = float(run["t_final"]) / run.attrs["orbits"]
        time = time * period
    else:
        # The start is not stored; H stands in for H_N, which it equals to relative order 1/c².
        period = 2 * math.pi * (-2 * float(run["energy"])) ** -1.5
    return _Trajectory(time, position, momentum, (spin1, spin2), period)


def _kappa(run: xr.Dataset) -> float:
    """The factor in dS/dt = κ ∂H/∂S × S."""
    if parameter(run, "precession") == "paper":
        return 1.0
    ratio = parameter(run, "mass_ratio")
    return float(parameter(run, "c") * ratio / (1 + ratio) ** 2)


def _scales(run: xr.Dataset, path: _Trajectory, orbital: Floats) -> _Scales:
    terms = str(parameter(run, "terms")).split()
    c, ratio = parameter(run, "c"), parameter(run, "mass_ratio")
    momentum = float(_length(orbital).min())
    field = 1 / (c * momentum) ** 2  # 1/(c² p), with p the semi-latus rectum
    sizes = np.array([_length(spin[0]) for spin in path.spins])
    inverse_ratios = np.array([1 / ratio, ratio])
    spin_orbit = (
        (2 + 1.5 * inverse_ratios) / c**3 * (("so" in terms) + 5 * field * ("so_nlo" in terms))
    )
    spin_spin = (1 + inverse_ratios) * ((1 + inverse_ratios) @ sizes) / c**4 * ("ss" in terms)
    # Over an orbit, the mean of 1/r³ is the mean motion over L³.
    mean_motion = 2 * math.pi / path.period
    precession = (spin_orbit * momentum + 2 * spin_spin) / momentum**3
    point_mass = sum(
        size * field**order for order, size in ((1, 1), (2, 9), (3, 100)) if f"{order}pn" in terms
    )
    perturbation = float(point_mass + precession @ sizes / momentum)
    # A spin and the orbital plane turn about each other, so the plane's rate adds to the spin's.
    spin1, spin2 = mean_motion * (_kappa(run) * precession + precession @ sizes / momentum)
    return _Scales(perturbation, 3 * mean_motion * perturbation, (spin1, spin2))


def _periastron_rate(
    run: xr.Dataset, path: _Trajectory, orbital: Floats, axis: Floats, scales: _Scales
) -> Rate:
    pointer = np.cross(path.momentum, orbital) - _direction(path.position)  # Runge-Lenz
    eccentricity = float(_length(pointer).min())
    # The osculating ellipse wobbles within each orbit, and by more the rounder it is.
    energy_error = float(run["energy_error_max"] / abs(run["energy"]))
    wobble = 5 * scales.perturbation + energy_error + 1e-14
    if wobble > eccentricity:
        return Rate(problem="the orbit is too round, or too perturbed, to have a periastron")
    # Tip the orbital plane onto the invariable one, about the line of nodes.
    normal = _direction(orbital)
    if (normal @ axis).min() < 0:
        if (normal @ axis).max() > 0:
            return Rate(problem="the orbital plane turns over, so the periastron has no longitude")
        axis = -axis
    tipped = pointer - (normal + axis) * ((pointer @ axis) / (1 + normal @ axis))[:, None]
    # A method that fails to hold the energy also turns the ellipse.
    drift = 2 * math.pi / path.period * energy_error / eccentricity
    expected = scales.periastron + drift
    return _fit(path, _azimuth(tipped, axis), expected, 2 * wobble / eccentricity, drift)


def _spin_rate(path: _Trajectory, spin: Floats, axis: Floats, expected: float) -> Rate:
    if not _length(spin[0]) > 0:
        return Rate(problem="the body has no spin")
    if _length(np.cross(_direction(spin), axis)).min() < MIN_SPIN_ANGLE:
        return Rate(problem="the spin lies along J")
    # Within an orbit the spin turns mostly near periastron, up to half an orbit's worth ahead.
    return _fit(path, _azimuth(spin, axis), expected, expected * path.period / 2)


def _fit(
    path: _Trajectory, angle: Floats, expected: float, wobble: float, drift: float = 0.0
) -> Rate:
    time = path.time
    needed = max(MIN_SAMPLES, math.ceil(1.1 * expected * time[-1] / MAX_TURN))
    angle = np.unwrap(angle)
    if len(time) < MIN_SAMPLES or expected * np.diff(time).max() > MAX_TURN:
        return _too_sparse(needed)
    if np.abs(np.diff(angle)).max() > MAX_TURN:
        return _too_sparse(max(needed, 4 * len(time)))
    offset = time - time.mean()
    weights = offset / (offset @ offset)
    slope = float(weights @ (angle - angle.mean()))
    # Samples in step with the orbit hide the wobble from the residuals, so take the larger, and
    # let it tilt the line as far as it can.
    scatter = max(wobble, np.abs(angle - angle.mean() - slope * offset).max())
    return Rate(slope, float(scatter * np.abs(weights).sum() + drift))


def _too_sparse(needed: int) -> Rate:
    advice = f'run the survey with samples = {needed} or more and sample_spacing = "linear"'
    return Rate(problem=f"the samples are too sparse to count its turns: {advice}", too_sparse=True)


def _azimuth(vectors: Floats, axis: Floats) -> Floats:
    """The angle of each vector about the axis, counted from the first."""
    across = np.cross(axis, vectors[0])
    return np.asarray(np.arctan2(vectors @ across, vectors @ np.cross(across, axis)))


def _length(vectors: Floats) -> Floats:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def _direction(vectors: Floats) -> Floats:
    return vectors / _length(vectors)[:, None]
