"""Measures periastron advance, spin precession and orbital decay from a stored trajectory.

The first two are slopes of angles about the total angular momentum J. Samples cannot show how many
whole turns lie between them, so leading-order theory is used to rule that out and to bound the
error. It never enters the measured value. The engine's own count of periapsis passages needs
no such help, and is used where it is the better.
"""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.estimates.scales import leading_scales
from pnsurvey.resolution import MAX_PERTURBATION_ERROR, perturbation_error
from pnsurvey.schema import Floats, Status, has_formula, parameter, radiates
from pnsurvey.start import precession_factor
from pnsurvey.trajectory import Trajectory, direction, length, load_ends, load_trajectory, time_unit
from pnsurvey.trend import Wobble, fit_trend, orbital_shapes

MIN_SAMPLES = 8
# Unwrapping fails at half a turn between samples; the rest is room for higher orders.
MAX_TURN = math.pi / 2
# A spin closer to J than this angle has no azimuth to speak of.
MIN_SPIN_ANGLE = 1e-9
# Each order of the perturbation adds three harmonics of the true anomaly to the wobble.
WOBBLE_ORDERS = (1, 2, 3, 4)
ROUND_OFF = 1e-14
# perturbation_error is an estimate, and an uncertainty must be a bound.
STEP_MARGIN = 3


@dataclass(frozen=True)
class Rate:
    """A rate per unit of time, in radians for an angle, with an estimate of its largest error.

    Attributes:
        value: NaN if there is none.
        uncertainty: Larger than `numerical_error` where the Newtonian elements that name the orbit,
            being right only to leading order, say less.
        problem: Why there is no value.
        too_sparse: More samples would give the rate, as opposed to one that the orbit does not
            have.
        unresolved: It needs shorter steps, whether it is withheld or only has a large uncertainty.
        numerical_error: A bound on the error for this very trajectory.
    """

    value: float = math.nan
    uncertainty: float = math.nan
    problem: str = ""
    too_sparse: bool = False
    unresolved: bool = False
    numerical_error: float = math.nan


_NO_DECAY = Rate(problem="the survey has no radiation")
_USE_PASSAGES = "run the survey with frequencies = true"
_UNDER_A_FORMULA = (
    "The bounds on the rates' errors assume post-Newtonian forces, and may not hold under "
    "extra_hamiltonian."
)


@dataclass(frozen=True)
class Rates:
    """The mean rates of one run, from `measure_rates`. `Units` converts them.

    Attributes:
        periastron: The periastron's advance.
        spin1: The first spin's precession.
        spin2: The second spin's.
        period: The Newtonian period T₀ at the start.
        decay: The period's change, dP/dt.
        radial_period: The engine's, or NaN.
    """

    periastron: Rate
    spin1: Rate
    spin2: Rate
    period: float
    decay: Rate = _NO_DECAY
    radial_period: float = math.nan


def measure_rates(survey: xr.Dataset) -> Rates:
    """The rates of a single run that ended `ok` and stored its trajectory or its frequencies."""
    only_passages = "radial_period" in survey and "state_history" not in survey
    path = load_ends(survey) if only_passages else load_trajectory(survey)
    status = Status(int(path.run["status"]))
    if status != Status.ok:
        raise SurveyError(f"rates need a run that ended ok, and this one is {status.name}")
    if not float(path.run["energy"]) < 0:
        raise SurveyError("rates need a bound orbit, and this one has H ≥ 0")
    if has_formula(survey):
        warnings.warn(_UNDER_A_FORMULA, SurveyWarning, stacklevel=2)
    # Too short a run has no periapsis to sample.
    meter = _Meter(path if len(path.time) else load_ends(survey))
    angular = meter.periastron(), meter.spin(0), meter.spin(1)
    return Rates(*angular, meter.period, meter.decay(), meter.radial_period)


class _Meter:
    """What the rates of one trajectory share."""

    def __init__(self, path: Trajectory) -> None:
        run = path.run
        self.path = path
        self.orbital = np.cross(path.position, path.momentum)
        if not length(self.orbital).min() > 0:
            raise SurveyError("rates need an orbital plane, and this orbit is radial")
        # H stands in for H_N, which it equals to relative order 1/c².
        from_energy = 2 * math.pi * (-2 * float(run["energy"])) ** -1.5
        self.period = time_unit(run) if "orbits" in run.attrs else from_energy
        self.radial_period = float(run.get("radial_period", math.nan))
        self.mean_motion = 2 * math.pi / min(self.period, from_energy)
        self.kappa = float(precession_factor(run))
        total = self.orbital[0] + (path.spins[0][0] + path.spins[1][0]) / self.kappa
        self.axis = total / length(total)
        self.pointer = np.cross(path.momentum, self.orbital) - direction(
            path.position
        )  # Runge-Lenz
        self.energy_error = float(run["energy_error_max"] / abs(run["energy"]))
        self.orbit_error = self.energy_error * _hidden_error_factor(run, self.period)
        self.step_error = float(perturbation_error(run))
        self.unresolved = self.step_error > MAX_PERTURBATION_ERROR
        # Steps that are only too coarse leave a bound on the error. Ones that jump over the
        # periapsis leave none.
        coarse = perturbation_error(run.drop_vars("perturbation_error", errors="ignore"))
        self.jumps = self.unresolved and not coarse <= MAX_PERTURBATION_ERROR
        self.scales = leading_scales(path, self.mean_motion)

    def periastron(self) -> Rate:
        if self.jumps:
            return self._unresolved()
        rates = [self._from_passages()] if "radial_period" in self.path.run else []
        rates += [self._from_samples()] if "state_history" in self.path.run else []
        measured = [rate for rate in rates if not rate.problem]
        return min(measured, key=lambda rate: rate.numerical_error) if measured else rates[-1]

    def _from_passages(self) -> Rate:
        run, scales = self.path.run, self.scales
        passages, turn = float(run["periapsis_passages"]), float(run["periastron_advance"])
        if math.isnan(turn):
            lacks = "is too round to have" if math.isnan(passages) else "has not twice passed"
            return Rate(problem=f"the orbit {lacks} a periastron")
        rate, span = turn / self.radial_period, (passages - 1) * self.radial_period
        near, far = float(run["r_min"]), float(run["r_max"])
        eccentricity = min((far - near) / (far + near), float(length(self.pointer).min()))
        # The first and the last periapsis are each shifted by the spins' directions there.
        shift = 10 * (scales.spin_orbit + scales.spin_spin) + 2 * (self.energy_error + ROUND_OFF)
        error = (2 * shift / span + self.mean_motion * self.orbit_error) / eccentricity
        error += STEP_MARGIN * abs(rate) * self.step_error
        # The engine's angle is in the moving plane, and the longitude also counts the node's turns.
        tilt = 1 - float(abs(direction(self.orbital) @ self.axis).min())
        error += tilt * max(scales.spins)
        return self._measured(rate, error, error)

    def _from_samples(self) -> Rate:
        scales, axis = self.scales, self.axis
        eccentricity = float(length(self.pointer).min())
        # The osculating ellipse wobbles within each orbit, and by more the rounder it is.
        noise = self.energy_error + ROUND_OFF
        if has_formula(self.path.run):
            # The Runge-Lenz vector is Newton's, and need not point at the formula's periastron.
            advice = "" if "radial_period" in self.path.run else f": {_USE_PASSAGES}"
            return Rate(problem=f"under extra_hamiltonian only passages can show it{advice}")
        if 5 * scales.perturbation + noise > eccentricity:
            return Rate(problem="the orbit is too round, or too perturbed, to have a periastron")
        # Tip the orbital plane onto the invariable one, about the line of nodes.
        normal = direction(self.orbital)
        if (normal @ axis).min() < 0:
            if (normal @ axis).max() > 0:
                return Rate(
                    problem="the orbital plane turns over, so the periastron has no longitude"
                )
            axis = -axis
        lift = (self.pointer @ axis) / (1 + normal @ axis)
        angle = _azimuth(self.pointer - (normal + axis) * lift[:, None], axis)
        # A method that fails to hold the energy also turns the ellipse.
        drift = self.mean_motion * self.orbit_error / eccentricity
        expected = 3 * self.mean_motion * scales.perturbation
        wobble = 10 * scales.perturbation / eccentricity
        # These parts also depend on where the spins point, or change as the orbit shrinks.
        irregular = (10 * (scales.spin_orbit + scales.spin_spin) + 2 * noise) / eccentricity
        irregular += wobble * self._shrinking()
        models = self._models(wobble, irregular)
        wobble += 2 * noise / eccentricity
        return self._angular_rate(angle, expected, wobble, models, drift)

    def spin(self, body: int) -> Rate:
        spin, expected = self.path.spins[body], self.scales.spins[body]
        if not length(spin[0]) > 0:
            return Rate(problem="the body has no spin")
        if length(np.cross(direction(spin), self.axis)).min() < MIN_SPIN_ANGLE:
            return Rate(problem="the spin lies along J")
        if self.jumps:
            return self._unresolved()
        if "state_history" not in self.path.run:
            return Rate(problem="it needs samples = N and trajectory = true")
        # Within an orbit the spin turns mostly near periastron, up to half an orbit's worth ahead.
        wobble = expected * self.period / 2
        drift = 3 * expected * self.orbit_error
        if has_formula(self.path.run):
            # Theory cannot say how fast a formula turns the spin, so samples must follow the orbit.
            needed = math.ceil(self.mean_motion * self.path.time[-1] / MAX_TURN)
            if needed > len(self.path.time):
                return _too_sparse(needed, "to count its turns under extra_hamiltonian")
        return self._angular_rate(_azimuth(spin, self.axis), expected, wobble, [], drift)

    def decay(self) -> Rate:
        """The mean change of the period that Kepler's law gives for the orbit's energy."""
        run = self.path.run
        if not radiates(run):
            return _NO_DECAY
        if has_formula(run):
            return Rate(problem="it rests on Kepler's law, which extra_hamiltonian may break")
        if self.jumps:
            return self._unresolved()
        binding, duration = -2 * float(run["energy"]), float(run["t_final"])
        first, lost = 2 * math.pi * binding**-1.5, self._shrinking()
        rate = first * math.expm1(-1.5 * math.log1p(lost)) / duration
        # Kepler's law and the radiation's leading order fail first at periastron.
        depth = 4 / (binding * float(length(self.orbital).min()) ** 2)
        share = 10 * depth * self.scales.perturbation + STEP_MARGIN * self.step_error
        # The energy leaves in bursts, and the run may end just before or after one.
        share += 2 * first / duration
        if not share * lost + self.energy_error < lost:
            return Rate(
                problem="the run is too short, too close or too inaccurate to show its decay"
            )
        error = abs(rate) * (share + self.energy_error / lost)
        return self._measured(rate, error, error)

    def _shrinking(self) -> float:
        """The share of its energy that the orbit has lost."""
        run = self.path.run
        return float(abs(run["radiated_energy"] / run["energy"])) if radiates(run) else 0.0

    def _models(self, wobble: float, irregular: float) -> list[Wobble]:
        """Models of a wobble that is a series in its own size, apart from its `irregular` part."""
        along = direction(self.path.position)
        ahead = np.cross(direction(self.orbital), along)
        anomaly = np.arctan2(-(self.pointer * ahead).sum(1), (self.pointer * along).sum(1))
        eccentricity = length(self.pointer)
        return [
            Wobble(
                orbital_shapes(anomaly, eccentricity, 3 * order),
                wobble * (wobble / 2) ** order + irregular,
            )
            for order in WOBBLE_ORDERS
        ]

    def _angular_rate(
        self, angle: Floats, expected: float, wobble: float, models: list[Wobble], drift: float
    ) -> Rate:
        time, fastest = self.path.time, expected + drift
        needed = max(MIN_SAMPLES, math.ceil(1.1 * fastest * time[-1] / MAX_TURN))
        angle = np.unwrap(angle)
        if len(time) < MIN_SAMPLES or fastest * np.diff(time).max() > MAX_TURN:
            return _too_sparse(needed)
        if np.abs(np.diff(angle)).max() > MAX_TURN:
            return _too_sparse(max(needed, 4 * len(time)))
        slope, error = fit_trend(time, angle, wobble, models)
        bare_error = fit_trend(time, angle, wobble, [])[1]
        cautious = min(bare_error, error + self._beyond_leading_order())
        stepping = drift + STEP_MARGIN * expected * self.step_error
        return self._measured(slope, cautious + stepping, error + stepping)

    def _measured(self, value: float, uncertainty: float, numerical_error: float) -> Rate:
        return Rate(value, uncertainty, unresolved=self.unresolved, numerical_error=numerical_error)

    def _beyond_leading_order(self) -> float:
        """The size of all that Einstein's formula leaves out of the periastron's rate."""
        scales = self.scales
        depth = 1 / max(1 - float(length(self.pointer).max()) ** 2, scales.point_mass, ROUND_OFF)
        higher = 60 * depth * scales.point_mass**2 + 3 * (scales.spin_orbit + scales.spin_spin)
        return 3 * self.mean_motion * higher

    def _unresolved(self) -> Rate:
        return Rate(
            problem="the steps are too long for the periapsis or the spins' precession "
            f"(perturbation_error is {self.step_error:.2g}): shorten the step, or leave it to the "
            "engine",
            unresolved=True,
        )


def _hidden_error_factor(run: xr.Dataset, period: float) -> float:
    """How far the error of Kepler's orbit may exceed the energy error.

    IRK does not follow that orbit exactly, and the energy shows only the swing of its error
    within an orbit, at as many phases as there are steps, while its mean turns the ellipse.
    The engine's own `perturbation_error` already has that part.
    """
    if "perturbation_error" in run or not (method := parameter(run, "method")).startswith("IRK"):
        return 1
    return (int(method.removeprefix("IRK")) * max(1, 12 * float(run["step_used"]) / period)) ** 2


def _too_sparse(needed: int, purpose: str = "to count its turns") -> Rate:
    advice = f'run the survey with samples = {needed} or more and sample_spacing = "linear"'
    return Rate(problem=f"the samples are too sparse {purpose}: {advice}", too_sparse=True)


def _azimuth(vectors: Floats, axis: Floats) -> Floats:
    """The angle of each vector about the axis, counted from the first."""
    across = np.cross(axis, vectors[0])
    return np.asarray(np.arctan2(vectors @ across, vectors @ np.cross(across, axis)))
