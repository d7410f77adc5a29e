"""An orbit's eccentricity and frequency between one passage and the next, and Peters' law."""

import numpy as np
import xarray as xr

from pnsurvey.passages.samples import dot, load_passages, per_passage, unit, vectors_of
from pnsurvey.schema import Floats, effects, radiates, spread
from pnsurvey.start import mass_fractions, needed_values
from pnsurvey.trajectory import length
from pnsurvey.units import SOLAR_MASS_SECONDS, total_masses


def eccentricity_track(survey: xr.Dataset) -> xr.Dataset:
    """`eccentricity` and `orbital_frequency` of the radial period that ends at each passage.

    The frequency Ω is the angle swept over the time taken. The eccentricity is that of the Kepler
    orbit with the same ω/Ω, where ω is the angular speed at the periapsis. `mid_time` is the middle
    of the period, and with a total mass `gw_frequency_hz` is Ω/π. All are NaN at the first passage,
    and where the orbit may have whirled so far that the samples cannot tell its whole turns.
    """
    runs = load_passages(survey)
    times = runs["sample_time"]
    position, momentum = vectors_of(runs["state_history"])[:2]
    # These have the passages first.
    position, normal, velocity = (
        np.moveaxis(vectors, -2, 0)
        for vectors in (
            position,
            unit(np.cross(position, momentum)),
            runs["velocity_history"].to_numpy(),
        )
    )
    time = np.moveaxis(times.to_numpy(), -1, 0)
    period = np.diff(time, axis=0)
    period[np.diff(times["time"]) != 1] = np.nan
    frequency = (2 * np.pi + _advance(unit(position), normal)) / period
    fastest = length(np.cross(position, velocity)) / dot(position, position)
    e = _kepler_eccentricity(np.sqrt(fastest[:-1] * fastest[1:]) / frequency)
    if radiates(runs):
        # A shrinking orbit is nearest after its periapsis, where ω shows only e cos δ.
        # The change of ω in a period gives e sin δ.
        e = np.hypot(e, np.log(fastest[1:] / fastest[:-1]) / (3 * np.pi))
    room = np.moveaxis(_room_above_whirls(runs), -1, 0)
    known = (room[:-1] + room[1:]) / 2 >= 0.4 * e**2

    def at_its_end(values: Floats) -> Floats:
        padded = np.concatenate([time[:1] * np.nan, np.where(known, values, np.nan)])
        return np.moveaxis(padded, 0, -1)

    columns = {
        "mid_time": at_its_end(time[1:] - period / 2),
        "orbital_frequency": at_its_end(frequency),
        "eccentricity": at_its_end(e),
    }
    if "total_mass" in survey.coords:
        seconds = needed_values(survey, "c") ** 3 * total_masses(survey) * SOLAR_MASS_SECONDS
        columns["gw_frequency_hz"] = columns["orbital_frequency"] / np.pi / spread(seconds, times)
    return per_passage(times, columns)


def peters_frequency(e: Floats) -> Floats:
    """The frequency at which Peters' (1964) inspiral has this eccentricity, up to a factor."""
    axis = e ** (12 / 19) / (1 - e**2) * (1 + 121 / 304 * e**2) ** (870 / 2299)
    return np.asarray(axis**-1.5)


def _advance(outward: Floats, normal: Floats) -> Floats:
    """From each periapsis to the next, in [−π/2, 3π/2), with one plane tipped onto the other."""
    old, new = normal[:-1], normal[1:]
    lift = dot(outward[:-1], new) / (1 + dot(old, new))
    tipped = outward[:-1] - lift[..., None] * (old + new)
    angle = np.arctan2(dot(np.cross(tipped, outward[1:]), new), dot(tipped, outward[1:]))
    return np.where(angle < -np.pi / 2, angle + 2 * np.pi, angle)


def _kepler_eccentricity(ratio: Floats) -> Floats:
    """The root of ratio² (1 − e)³ = 1 + e; NaN below 1, where r's minimum was no periapsis."""
    scaled = np.sqrt(3) * np.where(ratio >= 1, ratio, np.nan)
    return np.asarray(1 - 2 * np.sinh(np.arcsinh(3 * scaled) / 3) / scaled)


def _room_above_whirls(runs: xr.Dataset) -> Floats:
    """How far cL is above the value at which a round orbit advances by 3π/2 in a period.

    That is 3.7 round a Schwarzschild black hole, and 0.4 e² more on an eccentric orbit. Spin moves
    it like the last stable orbit's, which is 0.77 higher against a maximal one.
    """
    times = runs["sample_time"]
    if not effects(runs):
        return np.full(times.shape, np.inf)
    position, momentum, *spins = vectors_of(runs["state_history"])
    orbital = np.cross(position, momentum)
    first, second = (
        dot(spin, unit(orbital)) / spread(share, times)
        for spin, share in zip(spins, mass_fractions(runs), strict=True)
    )
    scaled = spread(needed_values(runs, "c"), times) * length(orbital)
    return np.asarray(scaled + 0.85 * (first + second) - 3.7)
