"""Converts a value that carries a unit, by the methods that astropy, pint and unyt share."""

import datetime
import math
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pnsurvey.errors import SurveyError

PURE = ""
RADIANS = "rad"
SOLAR_MASSES = "Msun"
_SECONDS_IN = {"s": 1.0, "day": 86_400.0, "yr": 365.25 * 86_400.0}
_ENDINGS = {"_years": "yr", "_days": "day", "_km": "km", "_hz": "Hz", "_mpc": "Mpc"}
_ANGLE = re.compile(r"(final_)?(tilt|azimuth)[12]?|mean_anomaly|inclination|max_misalignment")
# Other ways to reach a unit, with their worth in it. Pint has no solar mass.
_DETOURS = {SOLAR_MASSES: ("kg", 1 / 1.988409870698051e30), RADIANS: (PURE, 1.0)}
# What xarray's attribute `units` may say, beside the unit's own name.
_WORDS = {
    PURE: {"1": 1.0, "dimensionless": 1.0},
    RADIANS: dict.fromkeys(("1", "radian", "radians"), 1.0)
    | dict.fromkeys(("deg", "degree", "degrees", "°"), math.pi / 180),
    SOLAR_MASSES: {"solMass": 1.0, "M_sun": 1.0},
}


def unit_of(name: str) -> str:
    """The unit of a survey key, an argument or a result, by its name."""
    if _ANGLE.fullmatch(name):
        return RADIANS
    if name in ("total_mass", "mass1", "mass2"):
        return SOLAR_MASSES
    if name == "max_wall_time":
        return "s"
    return next((unit for ending, unit in _ENDINGS.items() if name.endswith(ending)), PURE)


def in_unit(name: str, value: Any, unit: str | None = None) -> Any:
    """The bare numbers in `unit`, by default that of the name. Labels and masks stay."""
    unit = unit_of(name) if unit is None else unit
    if isinstance(value, xr.DataArray | xr.Variable):
        return _labelled(name, value, unit)
    if isinstance(value, pd.Series):
        stored = value.values
        # pint-pandas keeps its quantity in the column's array.
        bare = in_unit(name, getattr(value.array, "quantity", stored), unit)
        return value if bare is stored else pd.Series(bare, value.index, name=value.name)
    if isinstance(value, list | tuple):
        return [in_unit(name, part, unit) for part in value]
    kind = value.dtype.kind if isinstance(value, np.ndarray | np.generic) else ""
    if kind == "m" or isinstance(value, datetime.timedelta):
        if unit not in _SECONDS_IN:
            raise _refusal(name, "a span of time", unit)
        return value / np.timedelta64(1, "s") / _SECONDS_IN[unit]
    if kind == "O" and may_hold_quantities(value):
        return np.frompyfunc(lambda cell: in_unit(name, cell, unit), 1, 1)(value)
    # astropy's TimeDelta has `sec` in place of a unit.
    if hasattr(value, "to") and (_carried(value) is not None or hasattr(value, "sec")):
        bare, mask = _converted(name, value, unit), mask_of(value)
        return np.ma.array(bare, mask=mask) if mask.any() else bare
    return value


def may_hold_quantities(array: Any) -> bool:
    """Whether its cells are objects, other than words."""
    return array.dtype == object and pd.api.types.infer_dtype(np.ravel(array)) != "string"


def mask_of(value: Any) -> Any:
    """Where numpy or astropy has masked an array, also inside a quantity of pint's."""
    array = getattr(value, "magnitude", value)
    return np.asarray(getattr(array, "mask", False) if isinstance(array, np.ndarray) else False)


def _carried(value: Any) -> Any:
    return getattr(value, "unit", getattr(value, "units", None))


def _converted(name: str, value: Any, unit: str) -> Any:
    for target, worth in ((unit, 1.0), _DETOURS.get(unit, (unit, 1.0))):
        try:
            converted = value.to(target)
        except Exception:  # each library has errors of its own, with no common base
            continue
        bare = getattr(converted, "magnitude", getattr(converted, "unmasked", converted))
        return np.asarray(bare)[()] * worth
    raise _refusal(name, f"in {_carried(value) or 'another unit'}", unit)


def _labelled(name: str, value: xr.DataArray | xr.Variable, unit: str) -> Any:
    data = value.data
    bare = in_unit(name, data, unit)
    word = value.attrs.get("units")
    if bare is data and word and word != unit:
        if (worth := _WORDS.get(unit, {}).get(str(word))) is None:
            raise _refusal(name, f"in {word}", unit)
        bare = data * worth
    if bare is data and not word:
        return value
    attrs = {key: text for key, text in value.attrs.items() if key != "units"}
    if isinstance(value, xr.Variable):
        return xr.Variable(value.dims, bare, attrs)
    return xr.DataArray(bare, value.coords, value.dims, value.name, attrs)


def _refusal(name: str, given: str, unit: str) -> SurveyError:
    if unit != PURE:
        return SurveyError(f"{name} is {given}, which cannot be converted to {unit}")
    return SurveyError(
        f"{name} is {given}, and must be a pure number. A survey's units are G = M = 1: "
        "pnsurvey.Binary and pnsurvey.Units convert to them"
    )
