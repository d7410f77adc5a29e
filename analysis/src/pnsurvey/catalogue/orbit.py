"""Each row's orbit: its eccentricity, and its size in the engine's units."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from pnsurvey.catalogue.lookalikes import looks_like
from pnsurvey.catalogue.meaning import Columns
from pnsurvey.catalogue.vocabulary import SIZES
from pnsurvey.errors import SurveyWarning
from pnsurvey.estimates.advance import ROUGH_TURNS, aligned_spin, turns_for_period
from pnsurvey.schema import Floats
from pnsurvey.units import LIGHT_KM_PER_SECOND, SOLAR_MASS_SECONDS

_UNBOUND = "is not from 0 to below 1: the binary is not bound"


def read_size(source: Columns) -> tuple[str, Floats]:
    """The one quantity that says how wide the orbit is, and its values."""
    found = [size for size in SIZES if size in source.chosen]
    found = found or [size for size in SIZES if size in source]
    if len(found) > 1:
        found = [size for size in found if size in source.given_units] or found
    if len(found) > 1:
        raise source.error(
            f"both {found[0]} and {found[1]} would set the orbit's size. Choose one, as with "
            f"--column {found[0]}=HEADING, or by giving only its unit, with --unit {found[0]}=UNIT"
        )
    if not found:
        raise source.error(
            "found no period, separation or gw_frequency. Name its column, as with --column "
            "period=HEADING, or give one for all rows, as with --gw-frequency-hz 20 for a "
            "posterior whose spins refer to 20 Hz"
        )
    problem = "is not positive, as in a binary that is disrupted or merged"
    return found[0], source.positive(found[0], problem)


def read_eccentricity(source: Columns) -> tuple[Floats, list[str]]:
    """The values, and the columns that look like an eccentricity and are passed over."""
    if "eccentricity" not in source.values and "eps1" in source and "eps2" in source:
        return _with_laplace_parameters(source), []
    values = source.within("eccentricity", 0, math.nextafter(1, 0), _UNBOUND)
    if "eccentricity" not in source.values:
        return values, []
    if not (overridden := source.candidates("eccentricity")):
        return values, [name for name in source.unused() if looks_like(name) == "eccentricity"]
    if not source.is_blank(overridden[0]):
        note = f"the eccentricity that was given replaces the column {overridden[0]}"
        warnings.warn(note, SurveyWarning, stacklevel=1)
    return values, []


def _with_laplace_parameters(source: Columns) -> Floats:
    """Pulsar timing gives a nearly circular orbit as e sin ω and e cos ω."""
    eps1, eps2 = source.read("eps1"), source.read("eps2")
    values = np.hypot(eps1, eps2)
    if "eccentricity" in source:
        stated = source.read("eccentricity")
        # An ephemeris may keep ECC at 0 beside them.
        replaced = np.isfinite(values) & (np.isnan(stated) | (stated == 0))
        source.limit(
            "eccentricity", np.where(replaced, 0, stated), 0, math.nextafter(1, 0), _UNBOUND
        )
        values = np.where(replaced, values, stated)
    else:
        source.limit("eps1", eps1, -1, 1, "is beyond ±1")
        source.limit("eps2", eps2, -1, 1, "is beyond ±1")
    source.refuse("eps1", values >= 1, "is part of an eccentricity of 1 or more")
    source.conventions.append("Where no other eccentricity is stated, it is √(eps1² + eps2²).")
    return values


def size_keys(
    source: Columns, size: str, values: Floats, keys: Mapping[str, Floats]
) -> dict[str, Floats]:
    """`c`, and the key of [orbit] that sets the orbit's size. `keys` are the row's others."""
    mass_seconds, eccentricity = keys["total_mass"] * SOLAR_MASS_SECONDS, keys["eccentricity"]
    if size == "separation":
        c = np.sqrt(values / (mass_seconds * LIGHT_KM_PER_SECOND))
        relation = "The separation is the semi-major axis, and each row's unit of length."
    elif size == "period":
        c = np.cbrt(values / (2 * math.pi * mass_seconds))
        relation = (
            "The period is from periastron to periastron, or of one turn at eccentricity 0, and is "
            "2π in each row's units. orbital_frequency has the periastron's advance through 2PN."
        )
    else:
        c = np.cbrt(1 / (math.pi * values * mass_seconds))
        relation = "The wave's frequency is twice the orbit's mean one, which is each row's unit."
    source.refuse(size, ~(c**2 * (1 - eccentricity) > 2), "puts the periapsis within 2 GM/c²")
    source.refuse(size, ~np.isfinite(c), "is too wide an orbit for these masses")
    source.conventions += [relation, "mass_ratio is mass1/mass2."]
    if size == "period":
        return {"c": c, "orbital_frequency": _frequency_for_period(source, c, keys)}
    return {
        "c": c,
        "semi_major_axis" if size == "separation" else "orbital_frequency": np.ones_like(c),
    }


def _frequency_for_period(source: Columns, c: Floats, keys: Mapping[str, Floats]) -> Floats:
    ratio, e, none = keys["mass_ratio"], keys["eccentricity"], np.zeros_like(c)
    chi1z, chi2z = (keys.get(f"chi{b}", none) * np.cos(keys.get(f"tilt{b}", none)) for b in "12")
    turns = turns_for_period(c**-3, e, ratio, aligned_spin(ratio, chi1z, chi2z))
    advice = "give the wave's frequency or the separation"
    problem = f"is shorter than any stable orbit takes between periastra: {advice}"
    source.refuse("period", np.isnan(turns), problem)
    if close := int((turns > ROUGH_TURNS).sum()):
        note = (
            f"the period may be missed by over 1e-3 where the periastron advances by more than "
            f"{ROUGH_TURNS - 1:.1%} of a turn, as in {close:,} of {turns.size:,} binaries: {advice}"
        )
        warnings.warn(note, SurveyWarning, stacklevel=1)
    return turns
