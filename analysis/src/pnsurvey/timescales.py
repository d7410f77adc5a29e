"""How long chaos takes to show, and how long a binary has until it merges."""

import warnings

import numpy as np
import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.errors import SurveyWarning
from pnsurvey.estimates.geodesic import effective_ellipse
from pnsurvey.schema import Floats, has_formula, is_eob
from pnsurvey.start import mass_fractions, named_ellipse, needed_values
from pnsurvey.verdict import DEFAULT_RULE, VERDICT_INPUTS, Verdict, VerdictRule, classify

_UNDER_A_FORMULA = (
    "merger_time is left out: Peters' formula does not hold under extra_hamiltonian. Run with "
    "radiation = true, and read t_final"
)


def lyapunov_time(survey: xr.Dataset, rule: VerdictRule = DEFAULT_RULE) -> xr.DataArray:
    """1/`lyapunov`: the time in which a deviation grows e-fold. NaN unless the run is chaotic."""
    runs = load(survey, [*VERDICT_INPUTS, "lyapunov"])
    chaotic = classify(runs, rule) == Verdict.chaotic
    return (1 / runs["lyapunov"].where(chaotic)).rename("lyapunov_time")


def merger_time(survey: xr.Dataset) -> xr.DataArray:
    """The time in which radiation shrinks the starting ellipse to nothing (Peters).

    It is an average over orbits, so it is NaN for a start that is unbound, that plunges, or that
    has too few orbits left. In a strong field it is only a rough guide. Under a formula it is NaN,
    with a warning.
    """
    if has_formula(survey):
        warnings.warn(_UNDER_A_FORMULA, SurveyWarning, stacklevel=2)
        return xr.full_like(survey["status"], np.nan, float).drop_attrs().rename("merger_time")
    # The eob model is for close orbits, which are far from the ellipse of their Q and P.
    axis, e = effective_ellipse(survey) if is_eob(survey) else named_ellipse(survey)
    first, second = mass_fractions(survey)
    c = needed_values(survey, "c")
    circular = 5 * c**5 * axis**4 / (256 * first * second)
    time = circular * e.copy(data=_eccentricity_factor(e.to_numpy()))
    # An eccentric orbit radiates in bursts, so its phase moves the merger by up to half a period.
    lasts = time >= (1 + 4 * e) * 2 * np.pi * axis**1.5
    # Schwarzschild's separatrix, in terms of the semi-latus rectum.
    turns_back = c**2 * axis * (1 - e**2) >= 6 + 2 * e
    time = time.where(lasts & turns_back)
    return (xr.zeros_like(survey["status"], float) + time).rename("merger_time")


def _eccentricity_factor(e: Floats) -> Floats:
    """Peters' integral over the eccentricities x up to e, relative to a circle of the same size."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    # With x = tanh(v artanh e) the integrand stays smooth as e nears 1.
    e = np.clip(e, 1e-8, 1 - 1e-15)
    span, total = np.arctanh(e), np.zeros_like(e)
    for node, weight in zip((nodes + 1) / 2, weights / 2, strict=True):
        x = np.tanh(node * span)
        shape = (x / e) ** (29 / 19) * (1 + 121 / 304 * x**2) ** (1181 / 2299)
        total += weight * span / e * shape * np.cosh(node * span)
    return np.asarray(48 / 19 * (1 - e**2) ** 4 / (1 + 121 / 304 * e**2) ** (3480 / 2299) * total)
