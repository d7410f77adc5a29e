"""Starts that share one Poincaré section. The engine, which alone knows H, finds their radii."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pnsurvey.driving.request import FileName
from pnsurvey.driving.runs import run
from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.passages.samples import vectors_of
from pnsurvey.schema import Floats
from pnsurvey.start import precession_factor
from pnsurvey.survey_keys import SECTION_OF, flattened
from pnsurvey.trajectory import length
from pnsurvey.values.plain import number, plain

# Only the energy of the start is wanted.
_AN_INSTANT = {"method": "IRK2", "step": 1e-9, "t_end": 1e-9, "chaos": False, "plunge_radius": 1e-9}
_RADII = 200
_ROUNDS = 3


def section_starts(
    binary: Mapping[str, Any],
    *,
    energy: float,
    total_angular_momentum: float,
    tilt: Any,
    azimuth: Any = 0.0,
    engine: FileName | None = None,
) -> pd.DataFrame:
    """A table of starts at the periapsis, all with this energy H and this length of J.

    `binary` has the keys of [binary], and the size of one spin, such as `chi1`. `tilt` and
    `azimuth` are that spin's, as in `poincare_section`, and are broadcast against each other.
    Points that no such orbit passes are left out, with a warning.
    """
    energy = number("energy", energy)
    total = number("total_angular_momentum", total_angular_momentum)
    keys = flattened(binary)
    body = _spinning_body(keys)
    tilts, azimuths = map(
        np.ravel, np.broadcast_arrays(plain("tilt1", tilt), plain("azimuth1", azimuth))
    )

    def begin(**more: Any) -> xr.Dataset:
        with warnings.catch_warnings(action="ignore", category=SurveyWarning):
            return run(keys | _AN_INSTANT | more, threads=1, progress=False, engine=engine)

    with begin(qx=1e3, py=1e-2) as one:
        if one["status"].size > 1:
            raise SurveyError("a section is of one binary: give each of its keys one value")
        spin = float(length(vectors_of(one["initial_state"])[1 + body]) / precession_factor(one))
    with np.errstate(invalid="ignore"):
        orbital = np.sqrt(total**2 - (spin * np.sin(tilts)) ** 2) - spin * np.cos(tilts)
    starts = pd.DataFrame({"L": orbital, f"tilt{body}": tilts, f"azimuth{body}": azimuths})
    starts = starts[starts["L"] > 0]

    # Newton's periapsis is between L²/2 and L², and relativity draws it in.
    low, high = starts["L"].to_numpy() ** 2 / 30, 1.5 * starts["L"].to_numpy() ** 2
    for _ in range(_ROUNDS):
        if starts.empty:
            break
        radii = np.geomspace(low, high, _RADII, axis=1)
        trials = starts.loc[starts.index.repeat(_RADII)].reset_index(drop=True)
        with begin(table=_placed(trials, radii.ravel())) as tried:
            excess = tried["energy"].to_numpy().reshape(radii.shape) - energy
        found, low, high, periapsis = _outermost_wall(radii, excess)
        starts = starts[found]
    if starts.empty:
        raise SurveyError(
            f"no orbit with energy = {energy:g} and total_angular_momentum = {total:g} has its "
            "periapsis at any of these tilts: the energy is below a circle's, or they all plunge"
        )
    if missing := len(tilts) - len(starts):
        message = (
            f"{missing} of {len(tilts)} starts are left out: no such orbit turns round there, "
            "or only one that is nearly a circle."
        )
        warnings.warn(message, SurveyWarning, stacklevel=2)
    return _placed(starts.reset_index(drop=True), periapsis)


def _spinning_body(keys: Mapping[str, Any]) -> int:
    others = [key for key in keys if SECTION_OF.get(key) not in (None, "binary")]
    if len(others) != 1 or others[0] not in ("chi1", "chi2", "spin1", "spin2"):
        raise SurveyError(
            "beside the keys of [binary], give just one of chi1, chi2, spin1 and spin2, and not "
            + (", ".join(others) or "none")
        )
    return int(others[0][-1])


def _placed(starts: pd.DataFrame, radius: Floats) -> pd.DataFrame:
    """With Q along x and L along z, so that the survey's angles are the section's."""
    return starts.assign(qx=radius, py=starts["L"] / radius).drop(columns="L")


def _outermost_wall(radii: Floats, excess: Floats) -> tuple[Any, Floats, Floats, Floats]:
    """Which rows fall through zero, the last interval in which they do, and the zero in it."""
    falls = (excess[:, :-1] > 0) & (excess[:, 1:] <= 0)
    found = falls.any(axis=1)
    last = falls.shape[1] - 1 - falls[found, ::-1].argmax(axis=1)
    low, high = radii[found, last], radii[found, last + 1]
    above, below = excess[found, last], excess[found, last + 1]
    return found, low, high, low + (high - low) * above / (above - below)
