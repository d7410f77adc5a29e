"""What catalogues call their columns and units."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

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


def _of_body(n: str) -> dict[str, Quantity]:
    sizes = f"chi{n} a{n} spin{n}a aspin{n} spin{n} spin{n}mag chi{n}mag bhspin{n}"
    tilts = f"tilt{n} spin{n}polar a{n}polar tiltspin{n} theta{n}l"
    azimuths = f"azimuth{n} phi{n} spin{n}azimuthal a{n}azimuthal phi{n}l"
    return {
        f"mass{n}": Quantity(f"mass{n} m{n}", _MASS, "Msun"),
        f"chi{n}": Quantity(sizes),
        f"tilt{n}": Quantity(tilts, _ANGLE, "rad"),
        f"cos_tilt{n}": Quantity(f"costilt{n}"),
        f"azimuth{n}": Quantity(azimuths, _ANGLE, "rad"),
        f"chi{n}_in_plane": Quantity(f"chi{n}inplane"),
        **{f"chi{n}{x}": Quantity(f"chi{n}{x} spin{n}{x} a{n}{x}") for x in "xyz"},
    }


QUANTITIES = {
    "name": Quantity("name commonname gwname psrj jname psr psrb event id seed binnum sourceid"),
    **_of_body("1"),
    **_of_body("2"),
    "phi12": Quantity("phi12", _ANGLE, "rad"),
    "total_mass": Quantity("totalmass mtotal mtot", _MASS, "Msun"),
    "chirp_mass": Quantity("chirpmass mchirp mc", _MASS, "Msun"),
    "q": Quantity("q massratio"),
    "redshift": Quantity("redshift z"),
    "period": Quantity("period pb porb orbitalperiod", _TIME),
    "separation": Quantity("separation semimajoraxis sep", _LENGTH),
    "gw_frequency": Quantity("gwfrequency fgw referencefrequency fref", _FREQUENCY),
    "eccentricity": Quantity("eccentricity ecc e"),
    "eps1": Quantity("eps1"),
    "eps2": Quantity("eps2"),
}
SIZES = ("period", "separation", "gw_frequency")
MASSES = ("mass1", "mass2", "total_mass", "chirp_mass")
# Every code that has these columns has them in hertz.
USUAL_UNITS = {"referencefrequency": "Hz", "fref": "Hz"}

_UNIT_NAMES = {unit for quantity in QUANTITIES.values() for unit in quantity.units}
_NAMES = {
    name: (key, rank)
    for key, quantity in QUANTITIES.items()
    for rank, name in enumerate(quantity.names.split())
}
_FRAMES = {
    "source": re.compile(r"(source|src)(frame)?"),
    "detector": re.compile(r"detector(frame)?|redshifted|^det(frame)?|det(frame)?$"),
}
_PULSAR_NAMES = {"pb", "psrj", "psrb", "psr", "jname"}


class Meaning(NamedTuple):
    """The quantity that a column holds. Of several columns, that of the lowest rank is read."""

    quantity: str
    rank: tuple[int, int]


def squeezed(text: str) -> str:
    """Without case, blanks and punctuation: "Mass(1)", "mass_1" and "Mass 1" are one name."""
    return re.sub(r"[^\w☉°]|_", "", text.lower().replace("χ", "chi"))


def is_unit(text: str) -> bool:
    """Whether it names the unit of any quantity."""
    return squeezed(text) in _UNIT_NAMES


def name_and_unit(heading: str) -> tuple[str, str]:
    """Splits "PB (days)", "PB [d]" or "period_days". COMPAS's "@DCO" is dropped."""
    heading = re.sub(r"@[A-Za-z]+", "", heading).strip()
    if bracketed := re.fullmatch(r"(.+?)\s*[(\[]([^\d()\[\]][^()\[\]]*)[)\]]", heading):
        return squeezed(bracketed[1]), bracketed[2]
    if (suffixed := re.fullmatch(r"(.+)[_ /]([^_ /]+)", heading)) and is_unit(suffixed[2]):
        name, unit = squeezed(suffixed[1]), suffixed[2]
        # An ending that cannot be the quantity's unit makes another name: e_rad is an energy.
        if name not in _NAMES or squeezed(unit) in QUANTITIES[_NAMES[name][0]].units:
            return name, unit
    return squeezed(heading), ""


def frame_of(heading: str) -> str:
    """Either "source" or "detector" if the heading says so, and otherwise nothing."""
    name = name_and_unit(heading)[0]
    return next((frame for frame, words in _FRAMES.items() if words.search(name)), "")


def quantity_of(heading: str) -> Meaning | None:
    """What a column of this name usually holds."""
    name = re.sub(r"(median|best)$", "", name_and_unit(heading)[0])
    if name in _NAMES:
        return Meaning(_NAMES[name][0], (0, _NAMES[name][1]))
    for frame, words in _FRAMES.items():
        quantity, rank = _NAMES.get(words.sub("", name), ("", 0))
        if quantity in MASSES:
            return Meaning(quantity, (1 if frame == "source" else -1, rank))
    return None


def holds(heading: str, *quantities: str) -> bool:
    """Whether a column of this name usually holds one of them."""
    return (meaning := quantity_of(heading)) is not None and meaning.quantity in quantities


def meanings(headings: Collection[str], chosen: Collection[str]) -> dict[str, Meaning]:
    """What each known column holds, in view of the others and of the quantities given."""
    found = {heading: meaning for heading in headings if (meaning := quantity_of(heading))}
    present = {*chosen, *(meaning.quantity for meaning in found.values())}
    spelt = {heading.lower(): heading for heading in headings}
    for n in "12":
        # To bilby chi_1 is the component along the orbital angular momentum, and a_1 the size.
        aligned = {"chi_1", "chi_2"} <= set(spelt) and not {f"tilt{n}", f"cos_tilt{n}"} & present
        if f"chi_{n}" in spelt and (aligned or f"a_{n}" in spelt or f"chi{n}_in_plane" in present):
            found[spelt[f"chi_{n}"]] = Meaning(f"chi{n}z", (1, 0))
    for heading in namesakes(headings, "tilt1" in present):
        found.pop(heading, None)
    found.pop("Z", None)  # more often a metallicity
    return found


def namesakes(headings: Collection[str], has_tilt: bool = False) -> list[str]:
    """The columns that only share a quantity's name: a pulsar orbit's A1, and a position's z."""
    names = {heading: name_and_unit(heading) for heading in headings}
    plain = {name for name, _ in names.values()}
    pulsars = bool(_PULSAR_NAMES & plain) and not has_tilt
    return [
        heading
        for heading, (name, unit) in names.items()
        if (name == "a1" and (unit or (pulsars and "_" not in heading)))
        or (name == "z" and {"x", "y"} <= plain)
    ]
