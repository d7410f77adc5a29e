"""From a catalogue's quantities to the keys of a survey, row by row."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pnsurvey.catalogue.meaning import Columns
from pnsurvey.catalogue.reading import as_text, read_catalogue
from pnsurvey.catalogue.vocabulary import SIZES, squeezed
from pnsurvey.errors import SurveyError
from pnsurvey.schema import Floats
from pnsurvey.units import LIGHT_KM_PER_SECOND, SOLAR_MASS_SECONDS

# Rounding may carry a tabulated spin or angle this far past its limit.
_SLACK = 2e-3


@dataclass(frozen=True)
class Conversion:
    """A survey's table, each convention that made it, and each row left out with the reason."""

    table: pd.DataFrame
    conventions: list[str]
    skipped: list[str]


def convert_catalogue(
    path: str | os.PathLike[str],
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    values: Mapping[str, float] | None = None,
    group: str | None = None,
) -> Conversion:
    """Convert a text or HDF5 table of binaries, for a survey with `precession = "physical"`.

    For a quantity such as "mass2" or "period", `columns` names its column, `units` its unit, and
    `values` gives one number for all rows. `group` chooses among the tables of an HDF5 file.
    """
    catalogue = read_catalogue(Path(path).expanduser(), group, list((columns or {}).values()))
    source = Columns(catalogue, columns or {}, units or {}, values or {})
    rows = _Rows(source)
    with np.errstate(all="ignore"):
        keys = rows.orbit()
        keys |= rows.spins()
    names = _names(source)
    source.conventions += catalogue.conventions
    if unused := source.unused():
        source.conventions.append(f"Not used: {', '.join(unused)}.")
    skipped = [f"{place}: {problem}" for place, problem in catalogue.unreadable]
    for row, problem in sorted(rows.problems.items()):
        label = f" ({names[row]})" if "name" in source else ""
        skipped.append(f"{catalogue.places[row]}{label}: {problem}")
    table = pd.DataFrame(keys | {"name": names}).drop(index=list(rows.problems))
    if table.empty:
        raise SurveyError("\n".join([f"{catalogue.origin}: no row can be used", *skipped[:5]]))
    return Conversion(table.reset_index(drop=True), source.conventions, skipped)


def _names(source: Columns) -> list[str]:
    if "name" not in source:
        source.conventions.append("Each row is named after its place in the catalogue.")
        return [place.replace(" ", "_") for place in source.catalogue.places]
    heading = source.heading("name")
    source.conventions.append(f"name is the column {heading}.")
    return [as_text(cell).strip() for cell in source.catalogue.columns[heading]]


class _Rows:
    """Reads quantities, and keeps the first thing that is wrong with each row."""

    def __init__(self, source: Columns) -> None:
        self.source = source
        self.problems: dict[int, str] = {}

    def orbit(self) -> dict[str, Floats]:
        mass1, mass2 = (self._positive(f"mass{body}") for body in "12")
        size = self._size()
        length = self._positive(size, "is not positive, as in a binary that is disrupted or merged")
        eccentricity = self._within(
            "eccentricity",
            0,
            np.nextafter(1, 0),
            "is not from 0 to below 1: the binary is not bound",
        )
        mass_seconds = (mass1 + mass2) * SOLAR_MASS_SECONDS
        if size == "separation":
            c = np.sqrt(length / (mass_seconds * LIGHT_KM_PER_SECOND))
            relation = "The separation is the semi-major axis"
        else:
            period = length if size == "period" else 2 / length
            c = np.cbrt(period / (2 * math.pi * mass_seconds))
            relation = "Kepler's third law gives the semi-major axis"
        if size == "gw_frequency":
            relation = f"The wave's frequency is twice the orbit's. {relation}"
        self._refuse(size, ~(c**2 * (1 - eccentricity) > 2), "puts the periapsis within 2 GM/c²")
        self.source.conventions += [
            f"{relation}, which holds to leading order in 1/c².",
            f"No redshift is applied: the masses and the {size} must be in one frame.",
            "mass_ratio is mass1/mass2, and the semi-major axis is each row's unit of length.",
        ]
        return {
            "mass_ratio": mass1 / mass2,
            "c": c,
            "semi_major_axis": np.ones_like(c),
            "eccentricity": eccentricity,
            "total_mass": mass1 + mass2,
        }

    def spins(self) -> dict[str, Floats]:
        keys = self._spin("1") | self._spin("2")
        if {"tilt1", "tilt2"} <= set(keys) and "azimuth2" not in keys and "phi12" in self.source:
            keys["azimuth2"] = keys.get("azimuth1", 0) + self._angle("phi12")
            self.source.conventions.append("azimuth2 is azimuth1 + phi12.")
        if keys:
            self.source.conventions.append(
                "Spins are dimensionless, with z along the orbital angular momentum."
            )
        for body in "12":
            if f"tilt{body}" in keys and f"azimuth{body}" not in keys:
                self.source.conventions.append(f"azimuth{body} is left to the survey (default 0).")
        return keys

    def _spin(self, body: str) -> dict[str, Floats]:
        source = self.source
        chi, tilt, azimuth = (key + body for key in ("chi", "tilt", "azimuth"))
        parts = [chi + axis for axis in "xyz"]
        by_angles = tilt in source or chi in source.chosen
        if by_angles and not source.chosen & set(parts):
            size = self._within(chi, 0, 1 + _SLACK, "is not from 0 to 1")
            if tilt not in source and not size.any():
                return {}
            advice = f"is not from 0 to π. If it is in degrees, add --unit {tilt}=deg"
            keys = {chi: size, tilt: self._within(tilt, 0, math.pi + _SLACK, advice)}
            return keys | ({azimuth: self._angle(azimuth)} if azimuth in source else {})
        if any(part in source for part in parts):
            x, y, z = (
                self._within(part, -1 - _SLACK, 1 + _SLACK, "is beyond ±1") for part in parts
            )
            size = np.sqrt(x**2 + y**2 + z**2)
            self._refuse(parts[2], size > 1 + _SLACK, "is part of a spin longer than 1")
            return {chi: size, tilt: np.arctan2(np.hypot(x, y), z), azimuth: np.arctan2(y, x)}
        if any(squeezed(name) == chi or name == f"a_{body}" for name in source.unused()):
            source.read(tilt)  # raises: a size needs a direction
        source.conventions.append(f"Body {body} has no spin in the table.")
        return {}

    def _size(self) -> str:
        """The one quantity that says how wide the orbit is."""
        source = self.source
        found = [size for size in SIZES if size in source.chosen]
        found = found or [size for size in SIZES if size in source]
        if len(found) > 1:
            found = [size for size in found if size in source.given_units] or found
        if len(found) > 1:
            raise SurveyError(
                f"{source.catalogue.origin}: both {found[0]} and {found[1]} would set the orbit's "
                f"size. Choose one, as with --column {found[0]}=HEADING"
            )
        if not found:
            raise SurveyError(
                f"{source.catalogue.origin}: found no period, separation or gw_frequency. Name its "
                "column, as with --column period=HEADING, or give one for all rows, as with "
                "--gw-frequency-hz 20 for a posterior whose spins refer to 20 Hz"
            )
        return found[0]

    def _positive(self, quantity: str, problem: str = "is not positive") -> Floats:
        return self._within(quantity, np.nextafter(0, 1), np.inf, problem)

    def _angle(self, quantity: str) -> Floats:
        advice = f"is more than a turn. If it is in degrees, add --unit {quantity}=deg"
        return self._within(quantity, -2 * math.pi - _SLACK, 2 * math.pi + _SLACK, advice)

    def _within(self, quantity: str, low: float, high: float, problem: str) -> Floats:
        values = self.source.read(quantity)
        self._refuse(quantity, ~np.isfinite(values), "is not a finite number")
        self._refuse(quantity, (values < low) | (values > high), problem)
        return values

    def _refuse(self, quantity: str, where: NDArray[np.bool_], problem: str) -> None:
        for row in map(int, np.flatnonzero(where)):
            self.problems.setdefault(row, f"{self.source.cell(quantity, row)} {problem}")
