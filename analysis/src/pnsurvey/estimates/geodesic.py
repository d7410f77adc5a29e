"""The orbit round a Schwarzschild black hole that stands for a binary's start.

That is exact for a test mass, and right through 1PN for any masses. It leaves out the spins.
"""

import numpy as np
import xarray as xr

from pnsurvey.schema import is_eob
from pnsurvey.start import mass_fractions, named_ellipse, needed_values, starting_state

_ITERATIONS = 40
_NODES = 24


def effective_ellipse(survey: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The semi-major axis and eccentricity in Schwarzschild's radius, in the survey's units.

    They are NaN for an orbit that is unbound or has no periapsis.
    """
    c = needed_values(survey, "c")
    if survey.attrs.get("elements") != "radial":
        axis, e = _from_constants_of_motion(survey, c)
        return axis / c**2, e
    axis, e = named_ellipse(survey)
    if is_eob(survey):
        return axis, e
    # ADM's radius is the isotropic one.
    near, far = (r * (1 + 0.5 / (c**2 * r)) ** 2 for r in (axis * (1 - e), axis * (1 + e)))
    return (far + near) / 2, (far - near) / (far + near)


def geodesic_motion(survey: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """The radial period, and the turns that the orbit makes in it."""
    c, (axis, e) = needed_values(survey, "c"), effective_ellipse(survey)
    p = c**2 * axis * (1 - e**2)
    p = p.where(p > 6 + 2 * e)
    period = turns = 0 * p
    # The angle is smooth in the true anomaly, and the time in the eccentric one.
    for cos in np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES):
        turns = turns + (p / (p - 6 - 2 * e * cos)) ** 0.5 / _NODES
        u = 1 / (c**2 * axis * (1 - e * cos))
        period = period + (1 - e * cos) / ((1 - 2 * u) * (1 - 4 / p - 2 * u) ** 0.5) / _NODES
    first, second = mass_fractions(survey)
    # The binary's period is the geodesic's times its total energy over M.
    clock = 1 + first * second * survey["energy"] / c**2
    return 2 * np.pi * axis**1.5 * period * ((p - 2) ** 2 - 4 * e**2) ** 0.5 / p * clock, turns


def _from_constants_of_motion(
    survey: xr.Dataset, c: xr.DataArray
) -> tuple[xr.DataArray, xr.DataArray]:
    """In GM/c₀². The turning points are two roots u = 1/r of E² = (1 − 2u)(1 + L²u²)."""
    first, second = mass_fractions(survey)
    energy = survey["energy"].compute().drop_attrs() / c**2
    energy = energy * (1 + first * second * energy / 2)
    binding = (-energy * (2 + energy)).where(energy < 0)
    momentum = (c * starting_state(survey).orbital.length()) ** 2
    momentum = momentum.where(momentum > 0)
    total = product = 0 * binding * momentum
    for _ in range(_ITERATIONS):
        third = (0.5 - total).where(total < 0.5)
        product = binding / (2 * momentum * third)
        before, total = total, (1 / momentum - product) / third
        if not (abs(total - before) > 1e-12 * total).any():
            break
    # Spins and the mass ratio can put a circle's energy below the least that a geodesic has.
    e = (1 - 4 * product / total**2).clip(min=0) ** 0.5
    return 2 / total / (1 - e**2), e
