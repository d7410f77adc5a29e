"""The quadrupole waveform of a stored trajectory, and its spectrum."""

import math
import warnings

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.schema import Floats, effects, is_eob, parameter, radiates, samples_passages, terms
from pnsurvey.trajectory import Trajectory, direction, length, load_trajectory
from pnsurvey.units import LIGHT_KM_PER_SECOND, MEGAPARSEC_KM, SOLAR_MASS_SECONDS, Units
from pnsurvey.values.plain import number, switch

Complexes = NDArray[np.complex128]

# The most that the orbit may turn between samples at periapsis. The harmonics that are then folded
# back into the spectrum are below about 1% of the strongest.
MAX_TURN = 0.4
_STENCIL = 7


def quadrupole_waveform(
    survey: xr.Dataset,
    inclination: float = 0.0,
    azimuth: float = 0.0,
    distance_mpc: float | None = None,
    spin_orbit: bool | None = None,
) -> xr.Dataset:
    """`h_plus` and `h_cross` of one run, seen from `inclination` off +z and `azimuth` off +x.

    They are the strain at `distance_mpc`, or else the strain times the distance in GM/c₀². Time is
    in seconds if the run has the coordinate `total_mass`. h₊ stretches along the direction in which
    the inclination grows. An inspiral has the coordinate `sweep_time`, 1/√(df/dt).

    `spin_orbit` adds the spins' leading correction of the mass quadrupole, which is of relative
    order 1/c³. By default the model "eob" has it, and "adm" has the plain quadrupole formula.
    """
    inclination, azimuth = number("inclination", inclination), number("azimuth", azimuth)
    distance_mpc = None if distance_mpc is None else number("distance_mpc", distance_mpc)
    if not (0 <= inclination <= math.pi + 1e-3 and abs(azimuth) <= 2 * math.pi + 1e-3):
        raise SurveyError(
            f"inclination {inclination:g} and azimuth {azimuth:g} must be in radians: the first "
            "from 0 to π, the second within a turn"
        )
    if samples_passages(survey):
        raise SurveyError(
            'a waveform needs a time series, and sample_spacing = "periapsis" keeps one point of '
            'each orbit: run the survey with sample_spacing = "linear"'
        )
    spin_orbit = is_eob(survey) if spin_orbit is None else switch("spin_orbit", spin_orbit)
    if spin_orbit and "so" not in effects(survey):
        raise SurveyError('the wave\'s spin-orbit correction needs runs that have the term "so"')
    path = load_trajectory(survey)
    if len(path.time) < 2:
        raise SurveyError("a waveform needs at least two samples before the run's end")
    ratio, c = parameter(path.run, "mass_ratio"), parameter(path.run, "c")
    tilt, turn = complex(math.cos(inclination), math.sin(inclination)), np.exp(1j * azimuth)
    # e_θ + i e_φ: a tensor's product with it twice is 2 (h₊ + i h×).
    basis = np.array([tilt.real * turn.real, tilt.real * turn.imag, -tilt.imag], complex)
    basis += 1j * np.array([-turn.imag, turn.real, 0])
    # Newton's law gives the quadrupole moment's second derivative, 2η (V V − N N/r).
    problem = _sparseness(path)
    velocity = _velocity(path, dense=not problem)
    moving = (velocity @ basis) ** 2
    pulled = (direction(path.position) @ basis) ** 2 / length(path.position)
    eta = ratio / (1 + ratio) ** 2
    strain = 2 * eta / c**2 * (moving - pulled)
    if spin_orbit:
        strain += eta / c**5 * _spin_orbit_part(path, velocity, ratio, basis)
    times = {"time": path.time}
    if radiates(path.run):
        times["sweep_time"] = _sweep_time(path, eta, c)
    time_scale, time_unit, strain_unit = 1.0, "", "GM/(c₀² D)"
    if "total_mass" in path.run.coords:
        units = Units.of(path.run)
        time_scale, time_unit = units.time_unit_seconds, "s"
        if distance_mpc is not None:
            if not 0 < distance_mpc < math.inf:
                raise SurveyError(f"the distance must be a positive number, not {distance_mpc}")
            radius = units.total_mass * SOLAR_MASS_SECONDS * LIGHT_KM_PER_SECOND
            strain, strain_unit = strain * radius / (distance_mpc * MEGAPARSEC_KM), ""
    elif distance_mpc is not None:
        raise SurveyError("a strain at a distance needs the total mass: add --total-mass")
    parts = {"h_plus": strain.real, "h_cross": strain.imag}
    if problem:
        warnings.warn(problem, SurveyWarning, stacklevel=2)
    return xr.Dataset(
        {name: ("time", values, {"units": strain_unit}) for name, values in parts.items()},
        {name: ("time", t * time_scale, {"units": time_unit}) for name, t in times.items()},
        {"inclination": inclination, "azimuth": azimuth, "too_sparse": problem},
    )


def waveform_spectrum(waveform: xr.Dataset) -> xr.Dataset:
    """The amplitudes of h₊ and h× against frequency.

    A steady line A cos(2πft) peaks at A, under a Hann window. An inspiral is tapered only at its
    ends. An amplitude is the Fourier transform's size over half the attribute `duration`. The
    frequency is in hertz if the time is in seconds.
    """
    time = waveform["time"].to_numpy()
    if np.ptp(np.diff(time)) > 1e-6 * np.diff(time).mean() or len(time) < 8:
        raise SurveyError('a spectrum needs 8 samples or more, and sample_spacing = "linear"')
    if waveform.attrs.get("too_sparse"):
        raise SurveyError(f"no spectrum: {waveform.attrs['too_sparse']}")
    window = _window(waveform)
    # Padding keeps a line that falls between two frequencies at its height, to 0.3%.
    padded = 8 * len(time)
    frequency = np.fft.rfftfreq(padded, np.diff(time).mean())
    return xr.Dataset(
        {
            name: (
                "frequency",
                2 * abs(np.fft.rfft(h.to_numpy() * window, padded)) / window.sum(),
                h.attrs,
            )
            for name, h in waveform.data_vars.items()
        },
        {
            "frequency": (
                "frequency",
                frequency,
                {"units": "Hz" if waveform["time"].attrs.get("units") else ""},
            )
        },
        {"duration": float(window.sum() * np.diff(time).mean())},
    )


def _spin_orbit_part(
    path: Trajectory, velocity: Floats, ratio: float, basis: Complexes
) -> Complexes:
    """What the spins add to the mass quadrupole's second derivative, over η/c³.

    They bend the orbit, by H = L·G/r³. And in canonical coordinates they add 5/3 Q (V × S*) −
    4/3 V (Q × S*) to the moment itself, whose two products have the same second derivative.
    """
    spin1, spin2 = path.spins
    star = spin1 / ratio + spin2 * ratio
    coupling = 2 * (spin1 + spin2) + 1.5 * star  # G
    position, radius = path.position, length(path.position)
    growth = (position * velocity).sum(axis=1) / radius**2
    energy = (np.cross(position, velocity) * coupling).sum(axis=1) / radius**2
    q, v = position @ basis, velocity @ basis

    def turned(spin: Floats) -> tuple[Complexes, Complexes]:
        return np.cross(position, spin) @ basis, np.cross(velocity, spin) @ basis

    q_turned, v_turned = turned(coupling)
    bent = 2 * q * (3 * energy * q + 3 * growth * q_turned - 2 * v_turned)
    q_turned, v_turned = turned(star)
    own = growth * q * q_turned - 2 / 3 * (q * v_turned + v * q_turned)
    return np.asarray((bent + own) / radius**3)


def _velocity(path: Trajectory, dense: bool) -> Floats:
    """dQ/dt. Without the file's, it is the samples' slope where that is surer than P."""
    if path.velocity is not None:
        return path.velocity
    velocity = path.momentum
    if not terms(path.run):
        return velocity
    source = "P stands for it, which is off at relative order 1/(c² r)"
    if dense and len(path.time) >= _STENCIL:
        fine, coarse = (_slope(path.time, path.position, n) for n in (_STENCIL, _STENCIL - 2))
        surer = length(fine - coarse) < length(fine - velocity) / 2
        velocity = np.where(surer[:, None], fine, velocity)
        source = "it is taken from the samples' positions, or from P where that is nearer"
    note = f"The file has no velocity_history, so {source}. Run the survey again for the true one."
    warnings.warn(note, SurveyWarning, stacklevel=3)
    return velocity


def _slope(time: Floats, values: Floats, points: int) -> Floats:
    """At each sample, of the polynomial through so many samples around it."""
    first = (np.arange(len(time)) - points // 2).clip(0, len(time) - points)
    near = first[:, None] + np.arange(points)
    span = np.ptp(time[near], axis=1)[:, None]
    powers = ((time[near] - time[:, None]) / span)[..., None] ** np.arange(points)
    return np.asarray(np.linalg.solve(powers, values[near] - values[:, None])[:, 1] / span)


def _window(waveform: xr.Dataset) -> Floats:
    """Flat between two tapers, which are the halves of Hann's window unless the wave sweeps.

    A sweeping wave has each frequency for one `sweep_time` only. A longer taper would be printed
    on its spectrum, and a shorter one would ring.
    """
    time = waveform["time"].to_numpy()
    rise = fall = len(time) / 2
    if "sweep_time" in waveform.coords:
        ends = waveform["sweep_time"].to_numpy()[[0, -1]] / np.diff(time).mean()
        rise, fall = np.minimum(ends, rise)
    sample = np.arange(len(time))
    height = np.minimum(sample / rise, (len(time) - sample) / fall).clip(max=1)
    return np.asarray(np.sin(np.pi / 2 * height) ** 2)


def _sweep_time(path: Trajectory, eta: float, c: float) -> Floats:
    """1/√(df/dt) at each sample, by Peters' decay of the ellipse that spans its turn's radii."""
    along, radius = direction(path.position), length(path.position)
    phase = np.cumsum(np.arccos((along[1:] * along[:-1]).sum(axis=1).clip(-1, 1)))
    turns = max(1, round(phase[-1] / (2 * np.pi)))
    starts = np.unique(np.searchsorted(phase, phase[-1] * np.arange(turns) / turns))
    near, far = np.minimum.reduceat(radius, starts), np.maximum.reduceat(radius, starts)
    axis, e = (far + near) / 2, (far - near) / (far + near)
    enhancement = (1 + 73 / 24 * e**2 + 37 / 96 * e**4) / (1 - e**2) ** 3.5
    sweep = 96 / 5 * eta / c**5 * enhancement / (np.pi * axis**5.5)
    return np.repeat(sweep**-0.5, np.diff(starts, append=len(radius)))


def _sparseness(path: Trajectory) -> str:
    """What to do if the samples do not follow the periapsis; empty if they do."""
    closest = min(float(path.run["r_min"]), float(length(path.position).min()))
    velocity = path.momentum if path.velocity is None else path.velocity
    turn = length(np.cross(path.position, velocity)).min() / closest**2
    turn = min(turn, math.sqrt(2) * closest**-1.5) if path.run["energy"] < 0 else turn
    excess = turn * np.diff(path.time).max() / MAX_TURN
    if excess <= 1:
        return ""
    needed = math.ceil(1.05 * excess * path.run.attrs["samples"])
    return f"The samples are too sparse to follow the wave: run with samples = {needed} or more."
