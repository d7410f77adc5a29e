"""The survey keys by section, for writing surveys and for reading them back from results."""

import tomllib
from collections.abc import Mapping
from typing import Any

import xarray as xr

SECTIONS = {
    "binary": ("mass_ratio", "c", "terms", "precession"),
    "orbit": (
        *(vector + axis for vector in "qp" for axis in "xyz"),
        *("semi_major_axis", "eccentricity", "mean_anomaly", "elements", "table"),
    ),
    "spins": tuple(
        key.replace("#", body)
        for body in "12"
        for key in ("s#x", "s#y", "s#z", "spin#", "chi#", "azimuth#", "tilt#", "xi#")
    ),
    "integration": (
        *("method", "flow_lambda", "step", "steps_per_orbit", "t_end", "orbits"),
        *("spin_variables", "energy_tolerance", "plunge_radius", "escape_radius"),
    ),
    "diagnostics": (
        *("chaos", "sali", "spectrum", "stop_at_megno", "global_error"),
        *("samples", "sample_spacing", "trajectory"),
    ),
}
SECTION_OF = {key: section for section, keys in SECTIONS.items() for key in keys}
# Those that say which binary it is, not how it was integrated or watched.
PHYSICAL_KEYS = tuple(
    key for section in ("binary", "orbit", "spins") for key in SECTIONS[section] if key != "table"
)
# Two ways to say one thing.
_PAIRS = [
    ("step", "steps_per_orbit"),
    ("t_end", "orbits"),
    *(
        (f"{one}{body}", f"{other}{body}")
        for one, other in (("spin", "chi"), ("tilt", "xi"))
        for body in "12"
    ),
]
ALTERNATIVE = dict(_PAIRS) | {other: one for one, other in _PAIRS}


def flattened(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys without their sections, if they have any."""
    flat: dict[str, Any] = {}
    for name, value in keys.items():
        flat |= dict(value) if name in SECTIONS and isinstance(value, Mapping) else {name: value}
    return flat


def given_keys(survey: xr.Dataset) -> dict[str, Any]:
    """The keys as the survey gave them. The attributes would not tell those from defaults."""
    return flattened(tomllib.loads(survey.attrs["survey"]))
