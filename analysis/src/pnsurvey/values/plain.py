"""Turns what a user passes into Python's own numbers, words and lists."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from pnsurvey.errors import SurveyError
from pnsurvey.values.quantity import PURE, in_unit, mask_of


def plain(name: str, value: Any, unit: str | None = None) -> Any:
    """The value in the types that TOML has, and in `unit`, by default that of the name."""
    if type(value) in (bool, int, float, str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {
            key: plain(name, part, PURE if key == "count" else unit) for key, part in value.items()
        }
    value = in_unit(name, value, unit)
    if (mask := mask_of(value)).any():
        place = f" at position {np.flatnonzero(mask)[0]}" if mask.ndim else ""
        raise SurveyError(f"{name} is masked{place}: leave that value out, or fill it in")
    if isinstance(value, np.generic) or hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype.kind in "biufU":
            return (array.astype(float) if array.dtype.kind == "f" else array).tolist()
        if array.dtype.kind in "OST":
            return plain(name, (array.astype(str) if array.dtype.kind == "S" else array).tolist())
    elif isinstance(value, bool | int | float | str):
        return value
    elif isinstance(value, Iterable):
        return [plain(name, part, unit) for part in value]
    raise SurveyError(f"{name} = {value!r}: must be a number, a word, or a list of them")


def single(name: str, value: Any, unit: str | None = None) -> Any:
    """One plain value, which may come as an array that holds no other."""
    found = plain(name, value, unit)
    while isinstance(found, list) and len(found) == 1:
        found = found[0]
    if isinstance(found, list | dict):
        raise SurveyError(f"{name} must be one value, not {len(found)}")
    return found


def number(name: str, value: Any, unit: str | None = None) -> float:
    """One real number."""
    found = single(name, value, unit)
    if isinstance(found, str):
        raise SurveyError(f"{name} must be a number, not {found!r}")
    return float(found)


def make_fields_plain(record: Any) -> None:
    """Makes each field of a frozen dataclass a `number`."""
    for field in fields(record):
        object.__setattr__(record, field.name, number(field.name, getattr(record, field.name)))


def count(name: str, value: Any) -> int:
    """A whole number from 1."""
    found = single(name, value)
    try:
        if float(found) >= 1 and float(found).is_integer():
            return int(float(found))
    except ValueError:
        pass
    raise SurveyError(f"{name} must be a whole number from 1, not {found!r}")


def switch(name: str, value: Any) -> bool:
    """True or false. Python would take NaN and "False" for true."""
    found = False if value is None else single(name, value)
    if found not in (0, 1):
        raise SurveyError(f"{name} must be True or False, not {found!r}")
    return bool(found)
