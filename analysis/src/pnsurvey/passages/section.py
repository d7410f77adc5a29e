"""The Poincaré section at the periapsis, in coordinates that no rotation of the binary changes."""

import numpy as np
import xarray as xr

from pnsurvey.passages.samples import dot, load_passages, per_passage, unit, vectors_of
from pnsurvey.trajectory import length

SECTION_LABELS = {
    **{f"azimuth{body}": f"azimuth of $S_{body}$ round $L$, from $Q$ (rad)" for body in "12"},
    **{f"tilt{body}": f"angle between $S_{body}$ and $L$ (rad)" for body in "12"},
    "angular_momentum": "$|L|$",
    "separation": "periapsis $r$",
}


def poincare_section(survey: xr.Dataset) -> xr.Dataset:
    """Each spin's direction as the orbit sees it, |L| and r, at each passage of each run.

    `tilt1` is the angle between S₁ and L, and `azimuth1` goes round L from Q, in (−π, π]. With one
    spin, and a given energy and |J|, the two fix the state up to a rotation. A survey's axis that
    has such a name becomes `initial_tilt1` and so on. Passages that were not reached are NaN.
    """
    runs = load_passages(survey)
    position, momentum, *spins = vectors_of(runs["state_history"])
    orbital = np.cross(position, momentum)
    frame = (unit(position), unit(np.cross(orbital, position)), unit(orbital))
    columns = {"sample_time": runs["sample_time"].to_numpy()}
    for body, spin in enumerate(spins, 1):
        x, y, z = (dot(unit(spin), axis) for axis in frame)
        across = np.hypot(x, y)
        # Of a spin along L, round-off would make the azimuth.
        columns[f"azimuth{body}"] = np.where(across > 1e-12, np.arctan2(y, x), np.nan)
        columns[f"tilt{body}"] = np.arctan2(across, z)
    columns |= {"angular_momentum": length(orbital), "separation": length(position)}
    return per_passage(runs["sample_time"], columns)
