"""Narrows a survey to some of its runs, and says how when that is needed."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.schema import PART_DIMS, fixed_parameters, key_values, run_dims, varied_dims
from pnsurvey.values.plain import plain, single

# Lets c=3.162 stand for the square root of ten.
MATCH_TOLERANCE = 1e-3


def select(survey: xr.Dataset, /, **choices: object) -> xr.Dataset:
    """The runs with the given values, still unread. This is `--select` in Python.

    A choice is a value, several ("4,8" or a list), a closed range ("4:16", either end optional)
    or a position ("@0", "@-1"). A number picks the nearest value within 0.1%. Arrays, slices and
    quantities serve too.
    """
    for key, choice in choices.items():
        if key in survey.coords:
            values = survey[key]
        elif key in fixed_parameters(survey):
            values = xr.DataArray(survey.attrs[key])
            choice = int(choice) if isinstance(choice, bool | np.bool_) else choice
        else:
            raise unknown_name("dimension", key, map(str, survey.coords))
        found = _positions(key, np.atleast_1d(values.to_numpy()), _as_texts(key, choice))
        if values.ndim:
            dim = str(values.dims[0])
            drop_dim = len(found) == 1 and dim in run_dims(survey)
            survey = survey.isel({dim: found[0] if drop_dim else found})
    return survey


def keep_only(survey: xr.Dataset, dims: Sequence[str]) -> xr.Dataset:
    """Drop every run dimension but the given ones; none of those dropped may vary."""
    extra = [dim for dim in varied_dims(survey) if dim not in dims]
    if extra:
        raise _ambiguous(survey, extra, "more than one run fits")
    return survey.isel({dim: 0 for dim in run_dims(survey) if dim not in dims})


def split(survey: xr.Dataset, keep: Sequence[str], most: int) -> list[tuple[str, xr.Dataset]]:
    """One labelled part for each combination of the varied dimensions that are not kept."""
    dims = [dim for dim in varied_dims(survey) if dim not in keep]
    count = math.prod(survey.sizes[dim] for dim in dims)
    if count > most:
        surplus: list[str] = []
        for dim in sorted(dims, key=lambda dim: (dim == "method", -survey.sizes[dim])):
            if count // math.prod(survey.sizes[other] for other in surplus) > most:
                surplus.append(dim)
        raise _ambiguous(survey, surplus, f"{count} combinations fit, and {most} is the most")
    parts: dict[tuple[Any, ...], tuple[str, xr.Dataset]] = {}
    for position in product(*(range(survey.sizes[dim]) for dim in dims)):
        part = keep_only(survey.isel(dict(zip(dims, position, strict=True))), keep)
        # IRK and Semi hold the same run at every λ.
        shown = [dim for dim in dims if dim != "flow_lambda" or _uses_flow_lambda(part)]
        identity = tuple(part[dim].item() for dim in shown)
        parts.setdefault(identity, (describe(part, shown), part))
    return list(parts.values())


def thin(survey: xr.Dataset, dims: Sequence[str], most: int) -> tuple[xr.Dataset, list[str]]:
    """At most so many evenly spaced values of each dimension, and notes on any that lost some."""
    strides = {dim: math.ceil(survey.sizes[dim] / most) for dim in dims if survey.sizes[dim] > most}
    notes = [f"One value of {dim} in {stride} is shown." for dim, stride in strides.items()]
    return survey.isel({dim: slice(None, None, stride) for dim, stride in strides.items()}), notes


def _uses_flow_lambda(survey: xr.Dataset) -> bool:
    """Whether any of the survey's methods depends on λ."""
    methods = key_values(survey, "method")
    return methods is None or any("FCRK" in str(method) for method in np.atleast_1d(methods))


def describe(survey: xr.Dataset, keys: Iterable[str] | None = None) -> str:
    """Text such as "FCRK4, c = 10" for the keys, by default all that a selection has pinned."""
    if keys is None:
        keys = [str(key) for key, values in survey.coords.items() if values.size == 1]
    return ", ".join(
        ("" if key == "method" else f"{key} = ") + format_value(survey[key].to_numpy().item())
        for key in keys
        if key not in ("time", *PART_DIMS)
    )


def format_value(value: object, digits: int = 6) -> str:
    """A parameter's value, short enough for a label."""
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def format_values(values: NDArray[Any]) -> str:
    """A dimension's values: all of a few, or the ends of many."""
    if len(values) <= 8:
        return ", ".join(map(format_value, values))
    return f"{format_value(values[0])} ... {format_value(values[-1])} ({len(values)} values)"


def _ambiguous(survey: xr.Dataset, dims: Sequence[str], reason: str) -> SurveyError:
    values = {dim: survey[dim].to_numpy() for dim in dims}
    options = " ".join(f"--select {dim}={format_value(values[dim][0])}" for dim in dims)
    ranges = "; ".join(f"{dim} has {format_values(values[dim])}" for dim in dims)
    return SurveyError(f"{reason}: add for instance {options} ({ranges})")


def _as_texts(key: str, choice: object) -> list[str]:
    """A choice as `--select` would have it, with a text for each of several."""
    if isinstance(choice, slice):
        if choice.step is not None:
            raise SurveyError(f"{key}={choice}: a range of values takes no step")
        ends = ("" if end is None else str(single(key, end)) for end in (choice.start, choice.stop))
        return [":".join(ends)]
    parts = choice if isinstance(choice, list | tuple) else plain(key, choice)
    if not isinstance(parts, list | tuple):
        return [str(parts)]
    return [text for part in parts for text in _as_texts(key, part)]


def _positions(key: str, values: NDArray[Any], texts: list[str]) -> list[int]:
    if not texts:
        raise SurveyError(f"{key}=[] matches nothing: {key} has {format_values(values)}")
    found: list[int] = []
    for text in texts:
        # A row's name may have a comma in it.
        if values.dtype.kind not in "fiu" and (named := np.flatnonzero(values == text)).size:
            found += named.tolist()
        else:
            found += [at for item in text.split(",") for at in _matches(key, values, item.strip())]
    return list(dict.fromkeys(found))


def _matches(key: str, values: NDArray[Any], item: str) -> list[int]:
    try:
        if item.startswith("@"):
            return [range(len(values))[int(item[1:])]]
        if values.dtype.kind not in "fiu":
            word = item.strip("\"'").lower().replace("gfcrk", "fcrk")
            hits = np.char.lower(values.astype(str)) == word
        elif ":" in item:
            low, high = item.split(":")
            # The slack keeps an end that the grid holds one rounding off.
            slack = 1e-12 * np.abs(values)
            hits = (values + slack >= float(low or "-inf")) & (
                values - slack <= float(high or "inf")
            )
        else:
            hits = _nearest(key, values, float(item))
    except SurveyError:
        raise
    except (ValueError, IndexError):
        hits = np.zeros(len(values), bool)
    if not hits.any():
        raise SurveyError(f"{key}={item} matches nothing: {key} has {format_values(values)}")
    return [int(position) for position in np.flatnonzero(hits)]


def _nearest(key: str, values: NDArray[Any], wanted: float) -> NDArray[np.bool_]:
    if not math.isfinite(wanted):
        raise ValueError(wanted)
    nearest = values[np.nanargmin(np.abs(values - wanted))]
    tolerance = MATCH_TOLERANCE * abs(wanted) or 1e-15 * np.nanmax(np.abs(values))
    if abs(nearest - wanted) > (tolerance if values.dtype.kind == "f" else 0):
        raise SurveyError(
            f"{key}={wanted:g} matches nothing: the nearest is {format_value(nearest)}, "
            f"and {key} has {format_values(values)}"
        )
    return np.asarray(values == nearest)
