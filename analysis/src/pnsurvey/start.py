"""Each run's starting state, and the Newtonian ellipse that its keys name."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pnsurvey.errors import SurveyError
from pnsurvey.schema import key_values


@dataclass(frozen=True)
class Vector:
    """Three components, each over only the dimensions along which it varies."""

    x: xr.DataArray
    y: xr.DataArray
    z: xr.DataArray

    def dot(self, other: "Vector") -> xr.DataArray:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def cross(self, other: "Vector") -> "Vector":
        return Vector(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )

    def length(self) -> xr.DataArray:
        return self.dot(self) ** 0.5

    def angle_to(self, other: "Vector") -> xr.DataArray:
        """From 0 to π, and accurate near both."""
        angle: xr.DataArray = xr.apply_ufunc(
            np.arctan2, self.cross(other).length(), self.dot(other)
        )
        return angle


@dataclass(frozen=True)
class State:
    """The separation Q, the momentum P and the two spins."""

    position: Vector
    momentum: Vector
    spins: tuple[Vector, Vector]

    @classmethod
    def stored(cls, states: xr.DataArray) -> "State":
        """From a dataset that has the dimension `component`."""
        if states.sizes.get("component") != 12:
            raise SurveyError("this needs every component: leave out --select component")
        position, momentum, spin1, spin2 = (
            Vector(*(states.isel(component=first + k, drop=True) for k in range(3)))
            for first in range(0, 12, 3)
        )
        return cls(position, momentum, (spin1, spin2))

    @property
    def orbital(self) -> Vector:
        """The orbital angular momentum L."""
        return self.position.cross(self.momentum)

    @property
    def newtonian_energy(self) -> xr.DataArray:
        return self.momentum.dot(self.momentum) / 2 - 1 / self.position.length()

    @property
    def newtonian_period(self) -> xr.DataArray:
        """T₀; NaN unless the orbit is bound."""
        energy = self.newtonian_energy
        return 2 * np.pi * (-2 * energy.where(energy < 0)) ** -1.5


class MissingKeyError(SurveyError):
    """A selection has dropped the value of a key."""


def needed_values(survey: xr.Dataset, key: str) -> xr.DataArray:
    """As `key_values`, for a key that must be there."""
    values = key_values(survey, key)
    if values is None:
        raise MissingKeyError(f"these runs have lost their {key}: select them without drop=True")
    return values


def starting_state(survey: xr.Dataset) -> State:
    """The file's `initial_state`, in memory, or without that the state that the keys name."""
    if "initial_state" in survey and survey.sizes.get("component") == 12:
        return State.stored(survey["initial_state"].compute().drop_attrs())
    return _state_from_keys(survey)


def named_ellipse(survey: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The semi-major axis and eccentricity that the keys give; NaN for an unbound start.

    For `orbital_frequency` the axis is that of Kepler's law, and for a Cartesian start both are
    those of Newton's orbit.
    """
    if (e := key_values(survey, "eccentricity")) is not None:
        frequency = key_values(survey, "orbital_frequency")
        if frequency is None:
            return needed_values(survey, "semi_major_axis"), e
        return frequency ** (-2 / 3), e
    start = starting_state(survey)
    axis = -0.5 / start.newtonian_energy.where(start.newtonian_energy < 0)
    return axis, (1 - start.orbital.length() ** 2 / axis).clip(min=0) ** 0.5


def named_period(survey: xr.Dataset) -> xr.DataArray:
    """T₀, the period of `named_ellipse`, which `orbits` and `steps_per_orbit` count."""
    return 2 * np.pi * named_ellipse(survey)[0] ** 1.5


def _state_from_keys(survey: xr.Dataset) -> State:
    """With radial elements the orbit is the Newtonian one, right to relative order 1/c²."""
    spins = (_spin(survey, 1), _spin(survey, 2))
    if key_values(survey, "eccentricity") is None:
        return State(_vector(survey, "q"), _vector(survey, "p"), spins)
    (axis, e), mean_anomaly = named_ellipse(survey), needed_values(survey, "mean_anomaly")
    # Newton's method on Kepler's equation converges from π for every ellipse.
    mean_anomaly = mean_anomaly % (2 * np.pi)
    anomaly = np.pi + 0 * e * mean_anomaly
    for _ in range(60):
        change = (anomaly - e * _sin(anomaly) - mean_anomaly) / (1 - e * _cos(anomaly))
        anomaly = anomaly - change
        if not (abs(change) > 1e-14).any():
            break
    cos, sin, width = _cos(anomaly), _sin(anomaly), (1 - e**2) ** 0.5
    speed = axis**-0.5 / (1 - e * cos)
    zero = xr.DataArray(0.0)
    position = Vector(axis * (cos - e), axis * width * sin, zero)
    return State(position, Vector(-speed * sin, speed * width * cos, zero), spins)


def mass_fractions(survey: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """m₁/M and m₂/M."""
    ratio = needed_values(survey, "mass_ratio")
    return ratio / (1 + ratio), 1 / (1 + ratio)


def precession_factor(survey: xr.Dataset) -> xr.DataArray:
    """κ in dS/dt = κ ∂H/∂S × S."""
    if survey.attrs["precession"] == "paper":
        return xr.DataArray(1.0)
    first, second = mass_fractions(survey)
    return needed_values(survey, "c") * first * second


def _vector(survey: xr.Dataset, name: str) -> Vector:
    return Vector(*(needed_values(survey, name + axis) for axis in "xyz"))


def _spin(survey: xr.Dataset, body: int) -> Vector:
    azimuth = key_values(survey, f"azimuth{body}")
    if azimuth is None:
        return _vector(survey, f"s{body}")
    length = key_values(survey, f"spin{body}")
    if length is None:
        length = needed_values(survey, f"chi{body}") * mass_fractions(survey)[body - 1] ** 2
    along = key_values(survey, f"xi{body}")
    if along is None:
        tilt = needed_values(survey, f"tilt{body}")
        along, across = length * _cos(tilt), length * _sin(tilt)
    else:
        across = ((length - along) * (length + along)).clip(min=0) ** 0.5
    return Vector(across * _cos(azimuth), across * _sin(azimuth), along)


def _sin(angle: xr.DataArray) -> xr.DataArray:
    return angle.copy(data=np.sin(angle.to_numpy()))


def _cos(angle: xr.DataArray) -> xr.DataArray:
    return angle.copy(data=np.cos(angle.to_numpy()))
