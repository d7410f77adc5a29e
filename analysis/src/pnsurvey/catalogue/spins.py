"""Each row's spins as a size and two angles, from whichever form the catalogue has."""

import math
import re

import numpy as np

from pnsurvey.catalogue.lookalikes import looks_like
from pnsurvey.catalogue.meaning import Columns
from pnsurvey.catalogue.vocabulary import namesakes, squeezed
from pnsurvey.schema import Floats

# Rounding may carry a tabulated spin or angle this far past its limit.
_SLACK = 2e-3
_ACROSS_THE_AXIS = re.compile(r"chip|plane|perp|tilt|polar|theta|cost|[12][xy]$|[xy][12]$")
_WAIVER = "To go without spins, add --no-spins."


def read_spins(source: Columns) -> tuple[dict[str, Floats], list[str]]:
    """The keys of [spins], and the columns that look like spins and are passed over."""
    spins = [_Spin(source, body) for body in "12"]
    keys = spins[0].read() | spins[1].read()
    if {"tilt1", "tilt2"} <= set(keys) and "phi12" in source:
        if "azimuth2" not in keys:
            keys["azimuth2"] = keys.get("azimuth1", 0) + _angle(source, "phi12")
            source.conventions.append("azimuth2 is azimuth1 + phi12.")
        elif "azimuth1" not in keys:
            keys["azimuth1"] = keys["azimuth2"] - _angle(source, "phi12")
            source.conventions.append("azimuth1 is azimuth2 − phi12.")
    if keys:
        source.conventions.append(
            "Spins are dimensionless, with z along the orbital angular momentum."
        )
    for spin in spins:
        if spin.tilt in keys and spin.azimuth not in keys and not spin.aligned:
            source.conventions.append(f"{spin.azimuth} is left to the survey (default 0).")
    others = namesakes(source.catalogue.headings)
    passed_over = [
        name
        for name in source.unused()
        if looks_like(name) == "spin"
        and name not in others
        and not all(spin.accounts_for(name) for spin in spins)
    ]
    return keys, passed_over


def _angle(source: Columns, quantity: str) -> Floats:
    advice = f"is more than a turn. If it is in degrees, add --unit {quantity}=deg"
    return source.within(quantity, -2 * math.pi - _SLACK, 2 * math.pi + _SLACK, advice)


class _Spin:
    """The spin of one body."""

    def __init__(self, source: Columns, body: str) -> None:
        self.source, self.body = source, body
        self.chi, self.tilt, self.cosine, self.azimuth = (
            key + body for key in ("chi", "tilt", "cos_tilt", "azimuth")
        )
        self.x, self.y, self.z, self.in_plane = (
            self.chi + part for part in ("x", "y", "z", "_in_plane")
        )
        self.known, self.aligned = True, False

    def accounts_for(self, heading: str) -> bool:
        """Whether an unused column can tell nothing more about this spin."""
        bodies = re.findall(r"(?<!\d)[12](?!\d)", heading)
        if bodies and self.body not in bodies:
            return True
        return self.known and not (self.aligned and _ACROSS_THE_AXIS.search(squeezed(heading)))

    def read(self) -> dict[str, Floats]:
        source = self.source
        if source.values.get(self.chi) == 0:
            source.read(self.chi)
            return {}
        has_vector = self.x in source or self.y in source
        if not source.chosen & {self.x, self.y, self.z, self.in_plane}:
            has_tilt = self.tilt in source or self.cosine in source
            has_azimuth = self.azimuth in source or "phi12" in source
            if source.chosen & {self.tilt, self.cosine} or (
                has_vector and self.chi in source.chosen
            ):
                return self._from_angles()
            if has_tilt and self.chi in source and (has_azimuth or not has_vector):
                return self._from_angles()
        if has_vector:
            x, y, z = map(self._component, (self.x, self.y, self.z))
            return self._from_parts(np.hypot(x, y), z) | {self.azimuth: np.arctan2(y, x)}
        if self.z in source or self.in_plane in source:
            return self._from_z()
        if self.chi in source:
            return self._from_size_alone()
        if self.tilt in source:
            raise source.missing(self.chi, _WAIVER)
        self.known = False
        source.conventions.append(f"Body {self.body} has no spin in the table.")
        return {}

    def _component(self, quantity: str) -> Floats:
        if quantity not in self.source:
            raise self.source.missing(quantity, _WAIVER)
        return self.source.within(quantity, -1 - _SLACK, 1 + _SLACK, "is beyond ±1")

    def _given_azimuth(self) -> dict[str, Floats]:
        source, azimuth = self.source, self.azimuth
        return {azimuth: _angle(source, azimuth)} if azimuth in source else {}

    def _from_angles(self) -> dict[str, Floats]:
        source = self.source
        if self.chi not in source:
            raise source.missing(self.chi, _WAIVER)
        size = source.within(self.chi, 0, 1 + _SLACK, "is not from 0 to 1")
        if self.cosine in source.chosen or (self.cosine in source and self.tilt not in source):
            tilt = np.arccos(self._component(self.cosine).clip(-1, 1))
            source.conventions.append(f"{self.tilt} is the arccosine of {self.cosine}.")
        else:
            advice = f"is not from 0 to π. If it is in degrees, add --unit {self.tilt}=deg"
            tilt = source.within(self.tilt, 0, math.pi + _SLACK, advice)
        return {self.chi: size, self.tilt: tilt} | self._given_azimuth()

    def _from_parts(self, across: Floats, z: Floats) -> dict[str, Floats]:
        size = np.hypot(across, z)
        self.source.refuse(self.z, size > 1 + _SLACK, "is part of a spin longer than 1")
        return {self.chi: size, self.tilt: np.arctan2(across, z)}

    def _from_z(self) -> dict[str, Floats]:
        source, z = self.source, self._component(self.z)
        if self.in_plane in source:
            across = source.within(self.in_plane, 0, 1 + _SLACK, "is not from 0 to 1")
        elif self.chi in source and (self.chi in source.chosen or self.z not in source.chosen):
            size = abs(self._component(self.chi))
            source.refuse(self.z, abs(z) > size + _SLACK, f"is more than the size {self.chi}")
            across = np.sqrt(np.maximum(size**2 - z**2, 0))
        else:
            return self._along_the_axis(z)
        return self._from_parts(across, z) | self._given_azimuth()

    def _from_size_alone(self) -> dict[str, Floats]:
        source, values = self.source, self._component(self.chi)
        if not values.any():
            return {}
        # A size is never negative, so a table in which either spin is has aligned components.
        headings = [name for body in "12" for name in source.candidates(f"chi{body}")[:1]]
        either = np.concatenate(
            [values, *(source.catalogue.columns[x].numbers() for x in headings)]
        )
        if ((either < 0) & (either > -1)).any():
            return self._along_the_axis(values)
        raise source.missing(
            self.tilt,
            f"{source.used[self.chi] or self.chi} is a spin's size, which needs a direction: for "
            f"one along the orbital angular momentum, add --value {self.tilt}=0. {_WAIVER}",
        )

    def _along_the_axis(self, z: Floats) -> dict[str, Floats]:
        self.aligned = True
        self.source.conventions.append(
            f"Spin {self.body} is along the orbital angular momentum, or against it if negative."
        )
        return {self.chi: abs(z), self.tilt: np.where(z < 0, math.pi, 0.0)}
