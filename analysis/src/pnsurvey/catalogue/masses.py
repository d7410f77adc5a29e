"""Each row's two masses, in the frame in which the orbit's size is given."""

import math

import numpy as np

from pnsurvey.catalogue.lookalikes import looks_like
from pnsurvey.catalogue.meaning import Columns
from pnsurvey.catalogue.vocabulary import MASSES, frame_of, holds, namesakes
from pnsurvey.schema import Floats


def read_masses(source: Columns) -> tuple[Floats, Floats]:
    """As the catalogue has them: both, or one and their sum, or a ratio and an overall mass."""
    present = [key for key in ("mass1", "mass2") if key in source]
    if len(present) == 1 and "total_mass" in source:
        (key,) = present
        known = source.positive(key)
        other = source.positive("total_mass") - known
        source.refuse("total_mass", other <= 0, f"is no more than {key}")
        source.conventions.append(f"The other mass is total_mass − {key}.")
        return (known, other) if key == "mass1" else (other, known)
    if not present and "q" in source and ("chirp_mass" in source or "total_mass" in source):
        return _from_ratio(source)
    return source.positive("mass1"), source.positive("mass2")


def _from_ratio(source: Columns) -> tuple[Floats, Floats]:
    q = source.positive("q")
    if (q > 1).any() and ((q > 0) & (q < 1)).any():
        raise source.error(
            f"{source.used['q']} lies on both sides of 1, so it may be mass1/mass2 or the inverse. "
            "Give the table a column for each mass"
        )
    ratio = np.maximum(q, 1 / q)
    if "chirp_mass" in source and "total_mass" not in source.chosen:
        total = source.positive("chirp_mass") * ((1 + ratio) ** 2 / ratio) ** 0.6
    else:
        total = source.positive("total_mass")
    source.conventions.append("Body 1 is the heavier, whether q is above or below 1.")
    return total * ratio / (1 + ratio), total / (1 + ratio)


def redshift_factor(source: Columns, size: str) -> tuple[Floats | float, list[str]]:
    """What brings the masses into the frame of `size`, and the redshifts that are passed over.

    A period or a frequency is as observed, and a separation is the source's own.
    """
    observed = size != "separation" and frame_of(source.used[size]) != "source"
    needed, frame = "detector" if observed else "source", _frame(source)
    if not frame and ("redshift" in source.chosen or not observed):
        frame = "source"
    if not frame:
        source.conventions.append(
            f"No redshift is applied: the masses and the {size} must be in one frame."
        )
        return 1.0, _redshifts(source, size)
    if frame == needed:
        source.conventions.append(
            f"No redshift is needed: the masses and the {size} are both in the {frame}'s frame."
        )
        return 1.0, []
    if "redshift" not in source:
        raise source.missing(
            "redshift",
            f"The masses are in the {frame}'s frame, and the {size} is taken to be in the "
            f"{needed}'s. If they are in one frame, add --redshift 0.",
        )
    factor = 1 + source.within("redshift", math.nextafter(-1, 0), math.inf, "is not above -1")
    source.conventions.append(
        f"The masses, and so total_mass, are {'multiplied' if observed else 'divided'} by "
        f"1 + redshift, since the {size} is in the {needed}'s frame."
    )
    return factor if observed else 1 / factor, []


def _frame(source: Columns) -> str:
    """That of the masses which were read, if their headings tell it."""
    used = {key: source.used[key] for key in MASSES if source.used.get(key)}
    frames = {frame_of(name) or _implied_frame(source, key) for key, name in used.items()}
    # A mass of no stated frame goes with the detector's, but with the source's only if chosen.
    if "source" not in frames or all(key in source.chosen or frame_of(used[key]) for key in used):
        frames -= {""}
    if len(frames) > 1:
        raise source.error(
            f"{' and '.join(used.values())} are in different frames: choose two of one frame with "
            "--column mass1=HEADING --column mass2=HEADING"
        )
    return frames.pop() if frames else ""


def _implied_frame(source: Columns, mass: str) -> str:
    """A plain mass_1 beside mass_1_source is the detector's, and the other way round."""
    twins = [name for name in source.catalogue.headings if holds(name, mass)]
    frames = set(map(frame_of, twins)) if source.used[mass] in twins else set()
    return "detector" if "source" in frames else "source" if "detector" in frames else ""


def _redshifts(source: Columns, size: str) -> list[str]:
    others = namesakes(source.catalogue.headings)
    # Population codes, which give a period, call the metallicity Z.
    others += ["Z"] * (size != "gw_frequency")
    return [
        name for name in source.unused() if looks_like(name) == "redshift" and name not in others
    ]
