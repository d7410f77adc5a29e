"""The survey keys by section, for writing surveys and for reading them back from results."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import xarray as xr

from pnsurvey.errors import SurveyError

SECTIONS = {
    "binary": ("mass_ratio", "c", "model", "radiation", "terms", "precession", "extra_hamiltonian"),
    "parameters": (),
    "orbit": (
        *(vector + axis for vector in "qp" for axis in "xyz"),
        *(
            "semi_major_axis",
            "orbital_frequency",
            "eccentricity",
            "mean_anomaly",
            "elements",
            "table",
        ),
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
        *("chaos", "sali", "spectrum", "frequencies", "averages"),
        *("stop_at_megno", "global_error"),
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
    ("semi_major_axis", "orbital_frequency"),
    *(
        (f"{one}{body}", f"{other}{body}")
        for one, other in (("spin", "chi"), ("tilt", "xi"))
        for body in "12"
    ),
]
ALTERNATIVE = dict(_PAIRS) | {other: one for one, other in _PAIRS}

# Among keys without sections, a formula's parameter has this before its name, as in `--set`.
PARAMETER = "parameters."
_BUILT_IN_NAMES = {
    *("r", "p2", "w", "L2", "LS1", "LS2", "NS1", "NS2", "PS1", "PS2", "S1S1", "S1S2", "S2S2"),
    *("X1", "X2", "eta", "c", "pi", "sqrt", "exp", "log"),
}
_TOKEN = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|([A-Za-z]\w*)|(\S)")


def formula_parameters(keys: Mapping[str, Any]) -> list[str]:
    """The names of the parameters that `extra_hamiltonian` uses, in keys or a file's attributes."""
    tokens = _TOKEN.findall(str(keys.get("extra_hamiltonian") or ""))
    names = dict.fromkeys(name for _, name, _ in tokens if name)
    return [name for name in names if name not in _BUILT_IN_NAMES and name not in SECTION_OF]


def plain_formula(formula: str) -> str:
    """Without white space, and with one spelling for each number."""
    tokens = _TOKEN.findall(formula)
    return "".join(str(float(number)) if number else name + sign for number, name, sign in tokens)


def flattened(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys without their sections, if they have any."""
    flat: dict[str, Any] = {}
    for name, value in keys.items():
        if name == "parameters":
            if value is not None and not hasattr(value, "items"):
                raise SurveyError('parameters must map names to values, as in {"k": [1, 2]}')
            flat |= {} if value is None else {f"{PARAMETER}{k}": v for k, v in value.items()}
        elif name in SECTIONS and isinstance(value, Mapping):
            flat |= value
        else:
            flat[name] = value
    return flat


def changed(keys: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Both flattened, and merged. A parameter that the formula uses may go by its name alone."""
    first, later = flattened(keys), flattened(changes)
    used = formula_parameters(first | later)
    return {
        PARAMETER + key if key in used else key: value
        for key, value in (*first.items(), *later.items())
    }


def section_and_name(key: str) -> tuple[str | None, str]:
    """Where a flattened key stands in a survey file. None for a key that is not known."""
    name = key.removeprefix(PARAMETER)
    return SECTION_OF.get(key) if name == key else "parameters", name


def given_keys(survey: xr.Dataset) -> dict[str, Any]:
    """The keys as the survey gave them. The attributes would not tell those from defaults."""
    return flattened(tomllib.loads(survey.attrs["survey"]))


def by_name(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Flattened keys under the names that they have in a results file."""
    return {key.removeprefix(PARAMETER): value for key, value in keys.items()}
