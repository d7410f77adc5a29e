"""The spins' directions relative to the orbit."""

import numpy as np
import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.schema import require
from pnsurvey.start import State, mass_fractions

SPIN_QUANTITIES = ("tilt1", "tilt2", "chi_eff")


def spin_geometry(survey: xr.Dataset, history: bool = False) -> xr.Dataset:
    """`tilt1`, `tilt2` and `chi_eff`, at the end of each run or along its stored trajectory.

    A tilt is the angle between a spin and the orbital angular momentum L, and NaN without a spin.
    χ_eff = (m₁ χ₁ cos tilt₁ + m₂ χ₂ cos tilt₂)/M. A coordinate that has a tilt's name becomes
    `initial_tilt1` or `initial_tilt2`.
    """
    renamed = {key: f"initial_{key}" for key in SPIN_QUANTITIES if key in survey.coords}
    return xr.Dataset(spin_quantities(survey.rename(renamed), history)).drop_attrs()


def spin_quantities(survey: xr.Dataset, history: bool = False) -> dict[str, xr.DataArray]:
    """Those of `spin_geometry`, over the survey's own coordinates."""
    name = "state_history" if history else "final_state"
    require(survey, name)
    state = State.stored(load(survey, [name])[name])
    orbital = state.orbital
    size = orbital.length().where(orbital.length() > 0)
    found = {
        f"tilt{body}": spin.angle_to(orbital).where(spin.length() * size > 0)
        for body, spin in enumerate(state.spins, 1)
    }
    (spin1, spin2), (first, second) = state.spins, mass_fractions(survey)
    found["chi_eff"] = (spin1.dot(orbital) / first + spin2.dot(orbital) / second) / size
    return found


def misalignment(state: State) -> xr.DataArray:
    """The larger of the spins' angles from the line of L; NaN if neither body spins."""
    orbital = state.orbital
    first, second = (
        (spin.cross(orbital).length() / orbital.length() / spin.length()).where(spin.length() > 0)
        for spin in state.spins
    )
    angle: xr.DataArray = xr.apply_ufunc(
        np.arcsin, xr.apply_ufunc(np.fmax, first, second).clip(max=1)
    )
    return angle
