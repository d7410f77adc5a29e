"""Between an orbit's mean frequency and its period from one periastron to the next.

Frequencies are in c₀³/GM.
"""

from typing import TypeVar

import numpy as np
import xarray as xr

from pnsurvey.schema import Floats

Values = TypeVar("Values", Floats, xr.DataArray)

# Beyond so many turns in a period, the orders that are left out can reach 1e-3.
ROUGH_TURNS = 1.035
_MAX_ITERATIONS = 200


def aligned_spin(ratio: Values, chi1z: Values, chi2z: Values) -> Values:
    """The sum of the spins along L by which they slow the periastron."""
    return ((4 * ratio + 3) * ratio * chi1z + (4 + 3 * ratio) * chi2z) / (1 + ratio) ** 2


def turns_per_period(frequency: Values, e: Values, ratio: Values, spin: Values) -> Values:
    """1 + advance/2π through 2PN and leading spin-orbit order; NaN where no orbit is stable.

    It is written so that a test mass on a circle has Schwarzschild's value. A circle has no
    periastron, so its period is one turn.
    """
    field, eta = frequency ** (2 / 3) / (1 - e**2), ratio / (1 + ratio) ** 2
    second_order = 14 * eta + (22.5 - 5 * eta) * e**2
    slowing = (6 * field - 2 * spin * field**1.5 - second_order * field**2) * (e > 0)
    # Beyond 6 field = 1 the second order would bring a value back, so the last term is NaN there.
    with np.errstate(invalid="ignore", divide="ignore"):
        return (1 - slowing) ** -0.5 + 0 * (1 - 6 * field * (e > 0)) ** 0.5


def turns_for_period(radial_frequency: Floats, e: Floats, ratio: Floats, spin: Floats) -> Floats:
    """As `turns_per_period`, from 2π over the period. NaN if no orbit has one so short."""
    turns = np.ones_like(radial_frequency)
    moving = np.arange(turns.size)
    for _ in range(_MAX_ITERATIONS):
        before = turns[moving]
        frequency = before * radial_frequency[moving]
        turns[moving] = turns_per_period(frequency, e[moving], ratio[moving], spin[moving])
        moving = moving[abs(turns[moving] - before) > 1e-15]
    turns[moving] = np.nan
    return turns
