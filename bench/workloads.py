"""The orbits that the benchmarks integrate: those of arXiv:2408.06591 and their neighbours."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

MASS_RATIO = 0.28
SPINS = ((0.0479, 1.2490, 0.0445), (0.6104, 0.6202, 0.0705))  # length, azimuth, z component
ORBITS = 64


@dataclass(frozen=True)
class Workload:
    name: str
    c: float
    py: tuple[float, float] = (0.18, 0.187)
    errors: tuple[float, ...] = (1e-7, 1e-9)
    end_time: float = 1e5
    radius: float = 25.34
    radiates: bool = False
    model: str = "adm"

    def survey(self, orbits: int = ORBITS) -> str:
        """A survey file without a method or a step."""
        terms = ["1pn", "2pn", "so", "ss"] + ["2.5pn"] * self.radiates
        model = f"terms = {terms}"
        if self.model != "adm":
            model = f'model = "{self.model}"\nradiation = {str(self.radiates).lower()}'
        spins = "".join(
            f"spin{body} = {length}\nazimuth{body} = {azimuth}\nxi{body} = {xi}\n"
            for body, (length, azimuth, xi) in enumerate(SPINS, start=1)
        )
        py = f"{{ from = {self.py[0]}, to = {self.py[1]}, count = {orbits} }}"
        py = py if orbits > 1 else f"[{self.py[0]}]"
        return (
            f"[binary]\nmass_ratio = {MASS_RATIO}\nc = {self.c!r}\n{model}\n"
            f"[orbit]\nqx = {self.radius}\npy = {py}\n"
            f"[spins]\n{spins}[integration]\nt_end = {self.end_time}\n"
            "[diagnostics]\nchaos = false\n"
        )

    def starting_states(self, py: Floats) -> Floats:
        """Q, P, S1 and S2 down the rows, an orbit in each column."""
        states = np.zeros((12, len(py)))
        states[0] = self.radius
        states[4] = py
        for body, (length, azimuth, xi) in enumerate(SPINS):
            in_plane = math.sqrt((length - xi) * (length + xi))
            spin = (in_plane * math.cos(azimuth), in_plane * math.sin(azimuth), xi)
            states[6 + 3 * body : 9 + 3 * body] = np.array(spin)[:, None]
        return states


WORKLOADS = (
    Workload("c = 1", 1.0),
    Workload("c = √10", math.sqrt(10)),
    Workload("c = 10", 10.0),
    Workload("c = 100", 100.0),
    Workload("e = 0.8", 10.0, (0.09, 0.097), (1e-7,)),
    Workload("e = 0.95", 30.0, (0.044, 0.0457), (1e-7,), 1e4),
    Workload("e = 0.99", 100.0, (0.0195, 0.0203), (1e-7,), 1e4),
    Workload("inspiral", 1.0, (0.165, 0.168), (1e-7,), 2e5, radius=40, radiates=True),
)
PAPER_AT_C1, PAPER_AT_C10 = WORKLOADS[0], WORKLOADS[2]
EOB_WORKLOADS = (
    replace(PAPER_AT_C1, name="eob, c = 1", model="eob"),
    replace(WORKLOADS[-1], name="eob, inspiral", model="eob"),
)
