"""Decides which column holds each quantity, and in what unit, and keeps a record of it."""

import math
import re
from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pnsurvey.catalogue.table import Catalogue
from pnsurvey.catalogue.vocabulary import (
    QUANTITIES,
    USUAL_UNITS,
    is_unit,
    meanings,
    name_and_unit,
    squeezed,
)
from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.schema import Floats
from pnsurvey.values.plain import number
from pnsurvey.values.quantity import PURE, RADIANS, SOLAR_MASSES

# What is left of a zero after a sine or a cosine.
_ROUNDING = 1e-14
_OWN_UNITS = (SOLAR_MASSES, "day", "km", "Hz", RADIANS)


def _carries_unit(value: Any) -> bool:
    return hasattr(value, "to") or "units" in getattr(value, "attrs", ())


class Columns:
    """A catalogue's quantities, in solar masses, seconds, kilometres, hertz and radians.

    `problems` keeps the first thing that is wrong with each row.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        named: Mapping[str, str],
        units: Mapping[str, str],
        values: Mapping[str, float],
        ignore: Collection[str] = (),
    ) -> None:
        self.catalogue = catalogue
        for quantity in (*named, *units, *values):
            if quantity not in QUANTITIES:
                raise unknown_name("quantity", quantity, QUANTITIES)
        self.ignored = [name for pattern in ignore for name in self._matching(pattern)]
        self._named = {}
        for quantity, heading in named.items():
            if heading not in catalogue.headings:
                raise self._unknown_column(heading)
            if quantity in values:
                raise SurveyError(f"{quantity} is given both as a column and as a value")
            if heading in self.ignored:
                raise SurveyError(f"{heading} is given both to --column and to --ignore")
            is_cosine = quantity.startswith("tilt") and "cos" in squeezed(heading)
            self._named[f"cos_{quantity}" if is_cosine else quantity] = heading
        self.conventions: list[str] = []
        self.problems: dict[int, str] = {}
        self.chosen = {*self._named, *values}
        self.given_units = {**units}
        self.values = {quantity: self._bare(quantity, value) for quantity, value in values.items()}
        # The column of each quantity that has been read; nothing for one given as a value.
        self.used: dict[str, str] = {}
        free = [name for name in catalogue.headings if name not in (*self.ignored, *named.values())]
        self._meanings = meanings(free, self.chosen)

    def __contains__(self, quantity: str) -> bool:
        return quantity in self.values or bool(self.candidates(quantity))

    def error(self, problem: str) -> SurveyError:
        """One that names the catalogue."""
        return SurveyError(f"{self.catalogue.origin}: {problem}")

    def candidates(self, quantity: str) -> list[str]:
        """The columns that may hold it, the likeliest first."""
        if quantity in self._named:
            return [self._named[quantity]]
        found = [name for name, meaning in self._meanings.items() if meaning.quantity == quantity]
        return sorted(found, key=lambda name: (self._meanings[name], name))

    def heading(self, quantity: str) -> str:
        """That of the column which holds it."""
        first, *others = self.candidates(quantity)
        if others and self._meanings[first] == self._meanings[others[0]]:
            raise self.error(
                f"{quantity} could be {first} or {others[0]}: choose with "
                f"--column {quantity}=HEADING"
            )
        self.used[quantity] = first
        return first

    def missing(self, quantity: str, advice: str = "") -> SurveyError:
        """The error for a quantity that is needed and not there."""
        return self.error(
            f"found no {quantity}. Name its column with --column {quantity}=HEADING, or give one "
            f"for all rows with --value {quantity}=NUMBER. {advice}{' ' * bool(advice)}"
            f"The columns are: {', '.join(self.catalogue.headings) or 'none'}"
        )

    def read(self, quantity: str) -> Floats:
        """A number for each row; NaN where the cell is none."""
        if quantity not in self:
            raise self.missing(quantity)
        usual = QUANTITIES[quantity].usual_unit
        if quantity in self.values:
            self.used[quantity] = ""
            numbers = np.full(len(self.catalogue.positions), self.values[quantity])
            source, stated = f"{self.values[quantity]:.12g} for every row", ""
            if self.candidates(quantity):
                source += f" (not the column {self.candidates(quantity)[0]})"
        else:
            heading = self.heading(quantity)
            numbers = self.catalogue.columns[heading].numbers()
            source, stated = f"the column {heading}", self.catalogue.units[heading]
            usual = USUAL_UNITS.get(name_and_unit(heading)[0], usual)
        size, remark = self._unit(quantity, source, stated, usual)
        self.conventions.append(f"{quantity} is {source}{remark}.")
        return np.asarray(numbers * size)

    def within(self, quantity: str, low: float, high: float, problem: str) -> Floats:
        """Reads it, and refuses the rows where it is outside these limits."""
        values = self.read(quantity)
        self.limit(quantity, values, low, high, problem)
        return values

    def positive(self, quantity: str, problem: str = "is not positive") -> Floats:
        """Reads it, and refuses the rows where it is not above 0."""
        return self.within(quantity, math.nextafter(0, 1), math.inf, problem)

    def limit(self, quantity: str, values: Floats, low: float, high: float, problem: str) -> None:
        """Refuses the rows whose values are not finite and within these limits."""
        self.refuse(quantity, ~np.isfinite(values), "is not a finite number")
        self.refuse(quantity, (values < low) | (values > high), problem)

    def refuse(self, quantity: str, where: NDArray[np.bool_], problem: str) -> None:
        """Leaves rows out, quoting the quantity as the catalogue or the user gave it."""
        rows = [row for row in np.flatnonzero(where).tolist() if row not in self.problems]
        if quantity in self.values:
            given = f"{quantity} = {self.values[quantity]:g} {problem}"
            self.problems |= dict.fromkeys(rows, given)
        elif rows:
            heading = self.used[quantity]
            texts = self.catalogue.columns[heading].texts
            self.problems |= {k: f"{heading} = {texts[k] or 'nothing'} {problem}" for k in rows}

    def unused(self) -> list[str]:
        """The headings of the columns that were neither read nor waived."""
        settled = {*self.used.values(), *self.ignored}
        return [name for name in self.catalogue.headings if name not in settled]

    def is_blank(self, heading: str) -> bool:
        """Whether a column has nothing but zeros, gaps and words."""
        cells = self.catalogue.columns[heading]
        numbers = cells.numbers()
        if (abs(numbers) > _ROUNDING).any():
            return False
        others = np.flatnonzero(np.isnan(numbers)).tolist()
        return not any(re.search("(?<![A-Za-z])[1-9]", cells.texts[k]) for k in others)

    def _bare(self, quantity: str, value: Any) -> float:
        """A value that carries a unit of its own, as astropy's do, needs no other."""
        sizes = QUANTITIES[quantity].units
        if not sizes or not _carries_unit(value):
            return number(quantity, value, PURE)
        unit = next(unit for unit in _OWN_UNITS if squeezed(unit) in sizes)
        self.given_units[quantity] = unit
        return number(quantity, value, unit)

    def _matching(self, pattern: str) -> list[str]:
        headings = self.catalogue.headings
        if pattern in headings:
            return [pattern]
        if found := [name for name in headings if fnmatchcase(name, pattern)]:
            return found
        raise self._unknown_column(pattern)

    def _unknown_column(self, name: str) -> SurveyError:
        catalogue = self.catalogue
        return unknown_name(f"column in {catalogue.origin} named", name, catalogue.headings)

    def _unit(self, quantity: str, source: str, stated: str, usual: str) -> tuple[float, str]:
        """The size of the unit, and words on where it comes from."""
        sizes, given = QUANTITIES[quantity].units, self.given_units.get(quantity, "")
        subject = f"{quantity} is {source}"
        if not sizes:
            if given or is_unit(stated):
                raise self.error(f"{subject}, in {given or stated}, but it must be a pure number")
            return 1.0, ""
        unit = given or stated or usual
        if squeezed(unit) not in sizes:
            problem = f"its unit {unit!r} is not known" if unit else "no unit is stated"
            raise self.error(
                f"{subject}, and {problem}: add --unit {quantity}=UNIT, with one of "
                f"{', '.join(sizes)}"
            )
        size = sizes[squeezed(unit)]
        if given and sizes.get(squeezed(stated), size) != size:
            raise self.error(f"{subject}, which the file has in {stated}, not in {given}")
        origin = "as given" if given else "as the file states" if stated else "as no unit is stated"
        return size, f", in {unit.strip('()[]')}, {origin}"
