"""Decides which column holds each quantity, and in what unit, and keeps a record of it."""

from collections.abc import Mapping

import numpy as np

from pnsurvey.catalogue.reading import Catalogue, as_number, as_text
from pnsurvey.catalogue.vocabulary import QUANTITIES, is_unit, quantity_of, squeezed
from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.schema import Floats


class Columns:
    """A catalogue's quantities, in solar masses, seconds, kilometres, hertz and radians."""

    def __init__(
        self,
        catalogue: Catalogue,
        named: Mapping[str, str],
        units: Mapping[str, str],
        values: Mapping[str, float],
    ) -> None:
        for quantity in (*named, *units, *values):
            if quantity not in QUANTITIES:
                raise unknown_name("quantity", quantity, QUANTITIES)
        for quantity, heading in named.items():
            if heading not in catalogue.columns:
                raise unknown_name(
                    f"column in {catalogue.origin} named", heading, catalogue.columns
                )
            if quantity in values:
                raise SurveyError(f"{quantity} is given both as a column and as a value")
        self.catalogue = catalogue
        self.conventions: list[str] = []
        self.chosen = {*named, *values}
        self.given_units = units
        self._named, self._values = named, values
        self._used: dict[str, str] = {}

    def __contains__(self, quantity: str) -> bool:
        return quantity in self._values or bool(self._candidates(quantity))

    def heading(self, quantity: str) -> str:
        """That of the column which holds it."""
        first, *others = self._candidates(quantity)
        if others and quantity_of(first) == quantity_of(others[0]):
            raise SurveyError(
                f"{self.catalogue.origin}: {quantity} could be {first} or {others[0]}: choose with "
                f"--column {quantity}=HEADING"
            )
        self._used[quantity] = first
        return first

    def read(self, quantity: str) -> Floats:
        """A number for each row; NaN where the cell is none."""
        if quantity not in self:
            raise SurveyError(
                f"{self.catalogue.origin}: found no {quantity}. Name its column with --column "
                f"{quantity}=HEADING, or give one for all rows with --value {quantity}=NUMBER. "
                f"The columns are: {', '.join(self.catalogue.columns)}"
            )
        if quantity in self._values:
            numbers = np.full(len(self.catalogue.places), float(self._values[quantity]))
            source, stated = f"{self._values[quantity]:.12g} for every row", ""
            if self._candidates(quantity):
                source += f" (not the column {self._candidates(quantity)[0]})"
        else:
            heading = self.heading(quantity)
            cells, comma = self.catalogue.columns[heading], self.catalogue.decimal_comma
            if cells.dtype.kind not in "fiu":
                cells = np.array([as_number(as_text(cell), comma) for cell in cells])
            numbers = cells.astype(float)
            source, stated = f"the column {heading}", self.catalogue.units[heading]
        size, remark = self._unit(quantity, source, stated)
        self.conventions.append(f"{quantity} is {source}{remark}.")
        return np.asarray(numbers * size)

    def cell(self, quantity: str, row: int) -> str:
        """A value as the catalogue or the user gave it, for a message."""
        if quantity in self._values:
            return f"{quantity} = {self._values[quantity]:g}"
        heading = self._used[quantity]
        return f"{heading} = {as_text(self.catalogue.columns[heading][row]) or 'nothing'}"

    def unused(self) -> list[str]:
        """The headings of the columns that were not read."""
        return [name for name in self.catalogue.columns if name not in self._used.values()]

    def _candidates(self, quantity: str) -> list[str]:
        if quantity in self._named:
            return [self._named[quantity]]
        ranked = [
            (known[1], heading)
            for heading in self.catalogue.columns
            if heading not in self._named.values()
            and (known := quantity_of(heading))
            and known[0] == quantity
        ]
        return [heading for _, heading in sorted(ranked)]

    def _unit(self, quantity: str, source: str, stated: str) -> tuple[float, str]:
        """The size of the unit, and words on where it comes from."""
        about, given = QUANTITIES[quantity], self.given_units.get(quantity, "")
        subject = f"{self.catalogue.origin}: {quantity} is {source}"
        if not about.units:
            if given or is_unit(stated):
                raise SurveyError(f"{subject}, in {given or stated}, but it must be a pure number")
            return 1.0, ""
        unit = given or stated or about.usual_unit
        if squeezed(unit) not in about.units:
            problem = f"its unit {unit!r} is not known" if unit else "no unit is stated"
            raise SurveyError(
                f"{subject}, and {problem}: add --unit {quantity}=UNIT, with one of "
                f"{', '.join(about.units)}"
            )
        size = about.units[squeezed(unit)]
        if given and about.units.get(squeezed(stated), size) != size:
            raise SurveyError(f"{subject}, which the file has in {stated}, not in {given}")
        origin = "as given" if given else "as the file states" if stated else "as no unit is stated"
        return size, f", in {unit.strip('()[]')}, {origin}"
