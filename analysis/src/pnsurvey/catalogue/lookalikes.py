"""Finds unused columns whose names suggest something that would change the orbit."""

import re
import shlex

from pnsurvey.catalogue.vocabulary import name_and_unit

# Matched against a heading without case and punctuation.
_KINDS = {
    "spin": re.compile(
        r"spin|tilt|kerr|chieff|^chi(?!rp|sq|ld|2r|2dof|2nu)|^(xeff|astar|abh)[12]?$"
        r"|^[sa][12]([xyz]|mag|perp|par|polar|azimuthal)?$|^[sa][xyz][12]$"
        r"|^(cos|sin)?theta[12]l?$|^cost[12]$"
    ),
    "redshift": re.compile(
        r"redshift(?!ed)|^(log(10)?)?(1|oneplus|op)?z"
        r"(cos|cosmo|red|obs|gw|src|source|host|spec|phot|cmb|helio|merg\w*|m|form\w*|mean|median)?$"
    ),
    "eccentricity": re.compile(
        r"eccentricit|^(log(10)?|ln|init|initial|orb|orbital)?(ecc|e$)|ecc$|^eps[12]$"
        r"|^(log(10)?)?e(at)?(\d+(hz)?|i|f|in|init|initial|start|ref|gw|t|orb)$"
        r"|^(sqrt|s)?e(sin|cos)(w|om)"
    ),
}
# Uncertainties, and what the merger leaves, describe no starting orbit.
_BESIDE_THE_POINT = re.compile(
    r"(lower|upper|plus|minus|err|error|sigma|std|unc|unit|dot|prior)$|anomaly"
    r"|(final|remnant)(spin|chi)|(spin|chi)(final|remnant|f$)"
)
_ADVICE = {
    "spin": "Use a spin with --column QUANTITY={0}, where QUANTITY is one such as chi1 (a size), "
    "tilt1, cos_tilt1 or chi1z. To go without, add --no-spins, or {1}",
    "redshift": "If the masses are in the source's frame, apply it with --column redshift={0}. If "
    "they are redshifted already, add {1}",
    "eccentricity": "Use it with --column eccentricity={0} in place of --eccentricity, or go "
    "without by adding {1}",
}


def looks_like(heading: str) -> str:
    """One of "spin", "redshift" and "eccentricity", or nothing."""
    name = name_and_unit(heading)[0]
    if _BESIDE_THE_POINT.search(name):
        return ""
    return next((kind for kind, pattern in _KINDS.items() if pattern.search(name)), "")


def complaint(kind: str, headings: list[str]) -> str:
    """Says that these columns would be passed over, and how to use or waive them."""
    quoted = list(map(shlex.quote, headings))
    subject = "the column {} looks" if len(headings) == 1 else "the columns {} look"
    article = "an" if kind == "eccentricity" else "a"
    advice = _ADVICE[kind].format(quoted[0], " ".join(f"--ignore {name}" for name in quoted))
    for heading, argument in zip(headings, quoted, strict=True):
        if name_and_unit(heading)[0].removesuffix("median") == "chieff":
            advice += (
                f". Equal aligned spins of that effective spin are --column chi1z={argument} "
                f"--column chi2z={argument}"
            )
    return (
        f"{subject.format(', '.join(headings))} like {article} {kind}, and would be passed over. "
        f"{advice}"
    )
