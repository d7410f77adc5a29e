"""heyoka, set up to be as fast as we can make it on the same equations."""

import ctypes
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import heyoka as hy  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np
import peer_equations
from workloads import END_TIME, Floats


@dataclass(frozen=True)
class Setting:
    order: int
    batch: int
    high_accuracy: bool = False
    deviation: bool = False

    def __str__(self) -> str:
        compensated = ", high accuracy" if self.high_accuracy else ""
        return f"order {self.order}, batch {self.batch}{compensated}"


@cache
def compiled(setting: Setting) -> Any:
    system = peer_equations.system(setting.deviation)
    # The tolerance acts only through the order, which is ceil(1 - ln(tolerance) / 2).
    return hy.taylor_adaptive_batch(
        system,
        np.ones((len(system), setting.batch)),
        pars=np.ones((3, setting.batch)),
        tol=math.exp(3 - 2 * setting.order),
        high_accuracy=setting.high_accuracy,
        fast_math=not setting.high_accuracy,  # it would undo the compensated sums
        force_avx512=True,
    )


def at_stack_depth(depth: int, action: Callable[[], float]) -> float:
    """Calls `action` from C with `depth` more words on the stack."""
    signature = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_long] * depth)
    return float(signature(lambda *_: action())(*[0] * depth))


def propagate(integrator: Any, starts: Floats, ends: Floats) -> float:
    """Fills `ends`, and returns the CPU seconds for one orbit."""
    began = time.process_time()
    for first in range(0, starts.shape[1], integrator.batch_size):
        columns = slice(first, first + integrator.batch_size)
        integrator.set_time(0.0)
        integrator.state[:] = 0
        integrator.state[:12] = starts[:, columns]
        # The equations are linear in the deviation; a small one stays out of the step control.
        integrator.state[12:18] = 2.0**-100
        integrator.propagate_until(END_TIME)
        ends[:, columns] = integrator.state[:12]
    return (time.process_time() - began) / len(starts.T)


def integrate(setting: Setting, c: float, starts: Floats) -> tuple[Floats, float]:
    """The final states, and the CPU seconds for one orbit without the compilation."""
    integrator = compiled(setting)
    integrator.pars[:] = np.array([c**-2, c**-3, c**-4])[:, None]
    ends = np.empty_like(starts)
    # heyoka runs a quarter faster when its stack happens to start on a cache line, as it does in
    # one process out of four. So it gets the best of many stack positions.
    trial = partial(propagate, integrator, starts[:, : setting.batch], ends)
    depth = min(range(16), key=lambda depth: at_stack_depth(depth, trial))
    return ends, at_stack_depth(depth, partial(propagate, integrator, starts, ends))
