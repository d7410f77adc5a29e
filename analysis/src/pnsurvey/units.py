"""Converts between a real binary and the engine's units, G = M = 1 with a rescaled c."""

import math
from dataclasses import dataclass
from typing import Self, TypeVar, cast

import numpy as np
import xarray as xr

from pnsurvey.errors import SurveyError
from pnsurvey.estimates.advance import turns_for_period
from pnsurvey.schema import Floats, parameter
from pnsurvey.values.plain import make_fields_plain
from pnsurvey.values.quantity import RADIANS, in_unit

SOLAR_MASS_SECONDS = 4.925490947641267e-6  # GM☉/c³
LIGHT_KM_PER_SECOND = 299_792.458
MEGAPARSEC_KM = 3.0856775814913673e19
DAY_SECONDS = 86_400.0
YEAR_SECONDS = 365.25 * DAY_SECONDS  # Julian

NO_MASS = (
    "a results file does not know the total mass: add --total-mass, in solar masses, or --table "
    "with the table that `pnsurvey-analyze keys` wrote"
)

Value = TypeVar("Value", float, Floats, xr.DataArray)


@dataclass(frozen=True)
class Units:
    """What the engine's units are worth for a total mass, in solar masses, and a rescaled c."""

    total_mass: float
    c: float

    def __post_init__(self) -> None:
        make_fields_plain(self)
        _require_positive(total_mass=self.total_mass, c=self.c)

    @classmethod
    def of(cls, survey: xr.Dataset, total_mass: float | None = None) -> Self:
        """The units of a survey with one value of c. By default the mass is its table's."""
        if total_mass is None:
            masses = xr.Dataset(coords={"total_mass": total_masses(survey).variable})
            total_mass = float(parameter(masses, "total_mass"))
        return cls(total_mass, float(parameter(survey, "c")))

    @property
    def time_unit_seconds(self) -> float:
        """One unit of time."""
        return self.c**3 * self.total_mass * SOLAR_MASS_SECONDS

    @property
    def length_unit_km(self) -> float:
        """One unit of length."""
        return self.time_unit_seconds * LIGHT_KM_PER_SECOND / self.c

    def years(self, time: Value) -> Value:
        """A time of the engine's, in Julian years."""
        return _bare("time", time) * (self.time_unit_seconds / YEAR_SECONDS)

    def time_from_years(self, years: Value) -> Value:
        """Julian years as a time for the engine, such as `t_end`."""
        return _bare("years", years, "yr") / self.years(1.0)

    def kilometres(self, length: Value) -> Value:
        """A length of the engine's, in kilometres."""
        return _bare("length", length) * self.length_unit_km

    def degrees_per_year(self, rate: Value) -> Value:
        """Radians per unit of time, in degrees per Julian year."""
        return _bare("rate", rate, RADIANS) * (math.degrees(1) / self.years(1.0))

    def arcseconds_per_century(self, rate: Value) -> Value:
        """Radians per unit of time, in seconds of arc per Julian century."""
        return self.degrees_per_year(rate) * (3600 * 100)


@dataclass(frozen=True)
class Binary:
    """A real binary, with masses in solar masses.

    Its period is from periastron to periastron, as a pulsar's PB is, or of one turn for a circle.
    """

    mass1: float
    mass2: float
    period_days: float
    eccentricity: float = 0.0

    def __post_init__(self) -> None:
        make_fields_plain(self)
        _require_positive(mass1=self.mass1, mass2=self.mass2, period_days=self.period_days)
        if not 0 <= self.eccentricity < 1:
            raise SurveyError(f"eccentricity must be in [0, 1), not {self.eccentricity}")

    @property
    def units(self) -> Units:
        """The units in which the period is 2π, and so the semi-major axis about 1."""
        total_mass = self.mass1 + self.mass2
        time_unit = self.period_days * DAY_SECONDS / (2 * math.pi)
        return Units(total_mass, math.cbrt(time_unit / (total_mass * SOLAR_MASS_SECONDS)))

    def survey_keys(self) -> dict[str, dict[str, float | str]]:
        """The sections [binary] and [orbit] of a survey of this binary, for either model."""
        values = (self.units.c**-3, self.eccentricity, self.mass1 / self.mass2, 0.0)
        frequency = turns_for_period(*(np.array([value]) for value in values)).item()
        if math.isnan(frequency):
            raise SurveyError(
                f"period_days = {self.period_days} is shorter than any stable orbit of these "
                "masses takes between periastra"
            )
        return {
            "binary": {
                "mass_ratio": self.mass1 / self.mass2,
                "c": self.units.c,
                "precession": "physical",
            },
            "orbit": {"orbital_frequency": frequency, "eccentricity": self.eccentricity},
        }


def total_masses(survey: xr.Dataset) -> xr.DataArray:
    """The coordinate `total_mass`, in solar masses."""
    if "total_mass" not in survey.coords:
        raise SurveyError(NO_MASS)
    return _bare("total_mass", survey["total_mass"])


def _bare(name: str, value: Value, unit: str | None = None) -> Value:
    bare = in_unit(name, value, unit)
    if isinstance(bare, list):
        bare = np.ma.stack(bare) if any(map(np.ma.is_masked, bare)) else np.array(bare)
    return cast(Value, bare)


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise SurveyError(f"{name} must be a positive number, not {value}")
