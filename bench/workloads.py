"""The orbits that the benchmarks integrate: those of arXiv:2408.06591 and their neighbours."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MASS_RATIO = 0.28
START_RADIUS = 25.34
SPINS = ((0.0479, 1.2490, 0.0445), (0.6104, 0.6202, 0.0705))  # length, azimuth, z component
END_TIME = 1e5
ORBITS = 64
PY_SPREAD = 0.007


@dataclass(frozen=True)
class Workload:
    name: str
    c: float
    py: float = 0.18
    errors: tuple[float, ...] = (1e-7, 1e-9)

    def survey(self, orbits: int = ORBITS) -> str:
        """A survey file that still needs its method and step."""
        spins = "".join(
            f"spin{body} = {length}\nazimuth{body} = {azimuth}\nxi{body} = {xi}\n"
            for body, (length, azimuth, xi) in enumerate(SPINS, start=1)
        )
        return (
            f"[binary]\nmass_ratio = {MASS_RATIO}\nc = {self.c!r}\n"
            f"[orbit]\nqx = {START_RADIUS}\n"
            f"py = {{ from = {self.py}, to = {self.py + PY_SPREAD:.6g}, count = {orbits} }}\n"
            f"[spins]\n{spins}[integration]\nt_end = {END_TIME}\n[diagnostics]\nchaos = false\n"
        )


WORKLOADS = (
    Workload("c = 1", 1.0),
    Workload("c = √10", math.sqrt(10)),
    Workload("c = 10", 10.0),
    Workload("c = 100", 100.0),
    Workload("c = 10, e = 0.8", 10.0, py=0.09, errors=(1e-7,)),
)
PAPER_AT_C10 = WORKLOADS[2]


def starting_states(py: Floats) -> Floats:
    """Q, P, S1 and S2 down the rows, an orbit in each column."""
    states = np.zeros((12, len(py)))
    states[0] = START_RADIUS
    states[4] = py
    for body, (length, azimuth, xi) in enumerate(SPINS):
        in_plane = math.sqrt((length - xi) * (length + xi))
        spin = (in_plane * math.cos(azimuth), in_plane * math.sin(azimuth), xi)
        states[6 + 3 * body : 9 + 3 * body] = np.array(spin)[:, None]
    return states
