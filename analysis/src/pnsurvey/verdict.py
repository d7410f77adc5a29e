"""Calls each run regular, chaotic or neither. docs/verdict.md gives the calibration."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pnsurvey.accuracy import ORBIT_COUNT_INPUTS, orbit_count, relative_energy_error
from pnsurvey.blocks import load
from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.resolution import MAX_PERTURBATION_ERROR, RESOLUTION_INPUTS, perturbation_error
from pnsurvey.schema import Status, has_formula, is_eob, radiates, ran_its_course, require
from pnsurvey.spins import misalignment
from pnsurvey.start import MissingKeyError, mass_fractions, starting_state
from pnsurvey.values.names import MAX_ENERGY_ERROR
from pnsurvey.values.names import Verdict as Verdict
from pnsurvey.values.plain import make_fields_plain

TRUST_INPUTS = ("energy", "energy_error_max", *RESOLUTION_INPUTS)
VERDICT_INPUTS = (*TRUST_INPUTS, "fli", "megno", "sali", *ORBIT_COUNT_INPUTS)
# Nearer than this angle, the integration's own errors decide when the spins leave.
_ALONG_L = 1e-5
FORMULA_CAVEAT = (
    "These runs have an extra_hamiltonian, and the verdict is calibrated without one. It takes the "
    "shear and the number of orbits from Kepler's problem, so where the formula is no small "
    "correction, check fli_history for linear or exponential growth. Spins along L and Kerr's "
    "limit are not taken to be integrable."
)


@dataclass(frozen=True)
class VerdictRule:
    """The thresholds of the verdict.

    A regular orbit's deviation grows like t, and its SALI can fall like 1/t. So FLI is judged by
    its excess over log₁₀ G, where G is the growth that Keplerian shear gives, and SALI by its
    product with G.

    Attributes:
        max_energy_error: The largest relative energy error of a run that gets a verdict.
        min_orbits: The fewest orbits of a regular run.
        regular_megno: The largest MEGNO of a regular run.
        chaotic_megno: The least MEGNO of a chaotic run.
        regular_fli_excess: The largest excess of a regular run.
        chaotic_fli_excess: The least excess of a chaotic run.
        regular_sali_product: The least product of a regular run.
        chaotic_sali_product: The largest product of a chaotic run.
        max_perturbation_error: The largest `perturbation_error` of a run that gets a verdict.
        max_misalignment: The largest angle between the spins and ±L at an unstable equilibrium.
        whirl_orbits: For about this many orbits MEGNO remembers a whirl round an unstable circle,
            which stretches a deviation without any chaos.
        kerr_eta: Up to this η, the effective-one-body model counts as integrable.
    """

    max_energy_error: float = MAX_ENERGY_ERROR
    min_orbits: float = 50
    regular_megno: float = 2.5
    chaotic_megno: float = 4.0
    regular_fli_excess: float = 1.0
    chaotic_fli_excess: float = 2.0
    regular_sali_product: float = 0.1
    chaotic_sali_product: float = 1.0
    max_perturbation_error: float = MAX_PERTURBATION_ERROR
    max_misalignment: float = 1e-2
    whirl_orbits: float = 30
    kerr_eta: float = 1e-8

    def __post_init__(self) -> None:
        make_fields_plain(self)
        if not self.max_energy_error > 0:
            raise SurveyError(f"max_energy_error must be positive, not {self.max_energy_error}")

    def trusts(self, runs: xr.Dataset) -> xr.DataArray:
        """Where the step was short enough: too long a one makes false chaos."""
        return relative_energy_error(runs) <= self.max_energy_error

    def resolves(self, runs: xr.Dataset) -> xr.DataArray:
        """Where nothing says that the steps missed the periapsis or the spins' precession."""
        # An error that is allowed in the whole energy is allowed in a part of it.
        limit = max(self.max_perturbation_error, self.max_energy_error)
        return ~(perturbation_error(runs) > limit)


DEFAULT_RULE = VerdictRule()


def linear_growth(runs: xr.Dataset) -> xr.DataArray:
    """About how far a unit deviation grows on a Kepler orbit between the run's radii.

    It changes the energy by |∇H|, so the period, and the resulting lag shows as |∇H| again.
    """
    gradient_squared = 1 / runs["r_min"] + runs["r_min"] ** -4
    return runs["t_final"] * (runs["r_min"] + runs["r_max"]) / 2 * gradient_squared


def classify(survey: xr.Dataset, rule: VerdictRule = DEFAULT_RULE) -> xr.DataArray:
    """The `Verdict` of every run. It reads them all, so select first from a huge file."""
    require(survey, "megno")
    runs = load(survey, VERDICT_INPUTS)
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = linear_growth(runs)
        excess = runs["fli"] - np.log10(growth)
        regular = (runs["megno"] <= rule.regular_megno) & (excess <= rule.regular_fli_excess)
        # An early stop leaves FLI and SALI no time to go far, so FLI need only have left the
        # regular range.
        stopped = runs["status"] == Status.megno_reached
        grown = (excess >= rule.chaotic_fli_excess) | (stopped & (excess > rule.regular_fli_excess))
        chaotic = (runs["megno"] >= rule.chaotic_megno) & grown
        if is_eob(runs) or has_formula(runs):
            whirls = rule.whirl_orbits * excess / orbit_count(runs)
            chaotic &= runs["megno"] >= rule.chaotic_megno + whirls
        chaotic &= ~_is_integrable(runs, rule)
        equilibrium = _at_unstable_equilibrium(runs, rule, excess, chaotic)
        if "sali" in runs:
            # A follow-up that was run without SALI has none to object.
            regular &= ~(runs["sali"] * growth < rule.regular_sali_product)
            chaotic &= stopped | ~(runs["sali"] * growth > rule.chaotic_sali_product)
    regular &= (orbit_count(runs) >= rule.min_orbits) & (runs["status"] == Status.ok)
    codes = regular * Verdict.regular + chaotic * Verdict.chaotic
    # Under a formula, spins along L need not stay there.
    balanced = Verdict.undecided if has_formula(runs) else Verdict.unstable_equilibrium
    codes = codes.where(~equilibrium, balanced)
    decidable = ran_its_course(runs) & rule.trusts(runs) & rule.resolves(runs)
    codes = codes.where(decidable & (not radiates(runs)), Verdict.undecided)
    verdict: xr.DataArray = codes.astype(np.int8).rename("verdict")
    verdict.attrs = {
        "long_name": "verdict",
        "flag_values": np.array(list(Verdict), np.int8),
        "flag_meanings": " ".join(member.name for member in Verdict),
    }
    if has_formula(runs):
        verdict.attrs["comment"] = FORMULA_CAVEAT
        warnings.warn(FORMULA_CAVEAT, SurveyWarning, stacklevel=2)
    return verdict


def _is_integrable(runs: xr.Dataset, rule: VerdictRule) -> xr.DataArray:
    """Where chaos is ruled out: without spins, whatever the formula, and in Kerr's limit.

    No indicator can tell, since the steps' own errors make a thin chaotic layer at a separatrix.
    """
    try:
        first, second = starting_state(runs).spins
        integrable = first.length() + second.length() == 0
        if is_eob(runs) and not has_formula(runs):
            x1, x2 = mass_fractions(runs)
            integrable = integrable | (x1 * x2 <= rule.kerr_eta)
    except MissingKeyError:
        return xr.zeros_like(runs["status"], bool)
    return integrable


def _at_unstable_equilibrium(
    runs: xr.Dataset, rule: VerdictRule, excess: xr.DataArray, exponential: xr.DataArray
) -> xr.DataArray:
    """Where spins start along L, and leaving that equilibrium accounts for the growth.

    The motion with such spins is planar and integrable. From an angle θ beside it, a deviation
    gains a factor of up to 1/θ without any chaos.
    """
    try:
        start = starting_state(runs)
    except MissingKeyError:
        return xr.zeros_like(exponential)
    angle = misalignment(start)
    up_down = start.spins[0].dot(start.spins[1]) < 0
    grows = exponential | ((excess > rule.regular_fli_excess) & up_down)
    explained = excess <= rule.chaotic_fli_excess - np.log10(angle)
    return grows & (angle <= rule.max_misalignment) & (explained | (angle <= _ALONG_L))
