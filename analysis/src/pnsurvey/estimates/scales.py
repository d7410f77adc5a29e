"""How strongly post-Newtonian theory expects an orbit to be perturbed."""

from dataclasses import dataclass

import numpy as np

from pnsurvey.schema import effects, parameter, radiates
from pnsurvey.start import precession_factor
from pnsurvey.trajectory import Trajectory, length


@dataclass(frozen=True)
class Scales:
    """Leading-order sizes: of the perturbation relative to Newton's force, and of the rates."""

    point_mass: float
    spin_orbit: float
    spin_spin: float
    radiation: float
    spins: tuple[float, float]

    @property
    def perturbation(self) -> float:
        return self.point_mass + self.spin_orbit + self.spin_spin + self.radiation


def leading_scales(path: Trajectory, mean_motion: float) -> Scales:
    """Of the terms that the survey has, at the smallest L of the trajectory."""
    run, included = path.run, effects(path.run)
    c, ratio = parameter(run, "c"), parameter(run, "mass_ratio")
    momentum = float(length(np.cross(path.position, path.momentum)).min())
    field = 1 / (c * momentum) ** 2  # 1/(c² p), with p the semi-latus rectum
    sizes = np.array([length(spin[0]) for spin in path.spins])
    inverse_ratios = np.array([1 / ratio, ratio])

    def strength(term: str) -> float:
        return float((term in included) + 5 * field * (f"{term}_nlo" in included))

    # Over an orbit, the mean of 1/r³ is the mean motion over L³.
    spin_orbit = (2 + 1.5 * inverse_ratios) / c**3 * strength("so") / momentum**2
    spin_spin = (1 + inverse_ratios) * ((1 + inverse_ratios) @ sizes)
    spin_spin *= 2 * strength("ss") / c**4 / momentum**3
    point_mass = sum(
        size * field**order
        for order, size in ((1, 1), (2, 9), (3, 100))
        if f"{order}pn" in included
    )
    radiation = 30 * ratio / (1 + ratio) ** 2 * field**2.5 * radiates(run)
    # A spin and the orbital plane turn about each other, so their rates add.
    precession, kappa = spin_orbit + spin_spin, float(precession_factor(run))
    spin1, spin2 = mean_motion * (kappa * precession + precession @ sizes / momentum)
    on_orbit = (float(rates @ sizes / momentum) for rates in (spin_orbit, spin_spin))
    return Scales(point_mass, next(on_orbit), next(on_orbit), radiation, (spin1, spin2))
