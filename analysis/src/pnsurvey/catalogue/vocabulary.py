"""What catalogues call their columns and units."""

import math
import re
from dataclasses import dataclass, field

from pnsurvey.units import DAY_SECONDS, MEGAPARSEC_KM, YEAR_SECONDS

_AU_KM, _SOLAR_RADIUS_KM = 149_597_870.7, 695_700.0


def _units(sizes: dict[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


# In solar masses, seconds, kilometres, hertz and radians.
_MASS = _units({"msun msol m☉ solmass solarmass solarmasses": 1})
_TIME = _units(
    {
        "days day d": DAY_SECONDS,
        "s sec seconds": 1,
        "min minutes": 60,
        "h hr hours": 3600,
        "yr year years": YEAR_SECONDS,
    }
)
_LENGTH = _units(
    {
        "au": _AU_KM,
        "rsun rsol r☉ solrad": _SOLAR_RADIUS_KM,
        "km": 1,
        "m": 1e-3,
        "cm": 1e-5,
        "pc": MEGAPARSEC_KM / 1e6,
    }
)
_FREQUENCY = _units({"hz": 1, "khz": 1e3, "mhz": 1e-3, "uhz μhz µhz": 1e-6, "nhz": 1e-9})
_ANGLE = _units({"rad radian radians": 1, "deg degree degrees °": math.pi / 180})


@dataclass(frozen=True)
class Quantity:
    """Its columns' usual names, the preferred first, its units, and any that is understood."""

    names: str
    units: dict[str, float] = field(default_factory=dict)
    usual_unit: str = ""


QUANTITIES = {
    "name": Quantity("name psrj jname psr psrb event id seed binnum sourceid"),
    **{f"mass{n}": Quantity(f"mass{n} m{n} mass{n}source m{n}source", _MASS, "Msun") for n in "12"},
    "period": Quantity("period pb porb orbitalperiod", _TIME),
    "separation": Quantity("separation semimajoraxis sep", _LENGTH),
    "gw_frequency": Quantity("gwfrequency fgw referencefrequency fref", _FREQUENCY),
    "eccentricity": Quantity("eccentricity ecc e"),
    # Pulsar lists call the projected semi-major axis A1, so a_1 counts only beside tilt_1.
    **{f"chi{n}": Quantity(f"chi{n} a{n}") for n in "12"},
    **{f"tilt{n}": Quantity(f"tilt{n}", _ANGLE, "rad") for n in "12"},
    "azimuth1": Quantity("azimuth1 phi1", _ANGLE, "rad"),
    "azimuth2": Quantity("azimuth2 phi2", _ANGLE, "rad"),
    "phi12": Quantity("phi12", _ANGLE, "rad"),
    **{f"chi{n}{axis}": Quantity(f"chi{n}{axis} spin{n}{axis}") for n in "12" for axis in "xyz"},
}
SIZES = ("period", "separation", "gw_frequency")


def squeezed(text: str) -> str:
    """Without case, blanks and punctuation: "Mass(1)", "mass_1" and "Mass 1" are one name."""
    return re.sub(r"[^\w☉°]|_", "", text.lower())


def is_unit(text: str) -> bool:
    """Whether it names the unit of any quantity."""
    return any(squeezed(text) in quantity.units for quantity in QUANTITIES.values())


def name_and_unit(heading: str) -> tuple[str, str]:
    """Splits "PB (days)", "PB [d]" or "period_days". COMPAS's "@DCO" is dropped."""
    heading = re.sub(r"@\w+", "", heading).strip()
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[]([^\d()\[\]][^()\[\]]*)[)\]]", heading):
        return squeezed(bracketed[1]), bracketed[2]
    if (suffixed := re.fullmatch(r"(.+)[_ /]([^_ /]+)", heading)) and is_unit(suffixed[2]):
        return squeezed(suffixed[1]), suffixed[2]
    return squeezed(heading), ""


def quantity_of(heading: str) -> tuple[str, int] | None:
    """The quantity that a column usually holds, and the rank of that name among its names."""
    name = name_and_unit(heading)[0]
    for key, quantity in QUANTITIES.items():
        if name in (names := quantity.names.split()):
            return key, names.index(name)
    return None
