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
from workloads import ORBITS, PAPER_AT_C10, Floats, Workload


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
def compiled(setting: Setting, radiates: bool) -> Any:
    system = peer_equations.system(setting.deviation, radiates)
    # The tolerance acts only through the order, which is ceil(1 - ln(tolerance) / 2).
    return hy.taylor_adaptive_batch(
        system,
        np.ones((len(system), setting.batch)),
        pars=np.ones((3 + radiates, setting.batch)),
        tol=math.exp(3 - 2 * setting.order),
        high_accuracy=setting.high_accuracy,
        fast_math=not setting.high_accuracy,  # it would undo the compensated sums
        force_avx512=True,
    )


def at_stack_depth(depth: int, action: Callable[[], float]) -> float:
    """Calls `action` from C with `depth` more words on the stack."""
    signature = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_long] * depth)
    return float(signature(lambda *_: action())(*[0] * depth))


def propagate(integrator: Any, end_time: float, starts: Floats, ends: Floats) -> float:
    """Fills `ends`, and returns the CPU seconds for one orbit."""
    began = time.process_time()
    for first in range(0, starts.shape[1], integrator.batch_size):
        columns = slice(first, first + integrator.batch_size)
        integrator.set_time(0.0)
        integrator.state[:] = 0
        integrator.state[:12] = starts[:, columns]
        # The equations are linear in the deviation; a small one stays out of the step control.
        integrator.state[12:18] = 2.0**-100
        integrator.propagate_until(end_time)
        ends[:, columns] = integrator.state[:12]
    return (time.process_time() - began) / len(starts.T)


def integrate(setting: Setting, workload: Workload, starts: Floats) -> tuple[Floats, float]:
    """The final states, and the CPU seconds for one orbit without the compilation."""
    integrator = compiled(setting, workload.radiates)
    integrator.pars[:] = workload.c ** -np.arange(2.0, 2 + len(integrator.pars))[:, None]
    ends = np.empty_like(starts)
    # heyoka runs a quarter faster when its stack happens to start on a cache line, as it does in
    # one process out of four. So it gets the best of many stack positions.
    trial = partial(propagate, integrator, workload.end_time / 8, starts[:, : setting.batch], ends)
    depth = min(2 * list(range(16)), key=lambda depth: at_stack_depth(depth, trial))
    whole = partial(propagate, integrator, workload.end_time, starts, ends)
    return ends, at_stack_depth(depth, whole)


@cache
def settings() -> list[Setting]:
    """Those worth trying. The best width of a batch depends on the processor, so it is measured."""
    starts = PAPER_AT_C10.starting_states(np.linspace(*PAPER_AT_C10.py, ORBITS))
    widths = 3 * [4, 8, 16]
    batch = min(widths, key=lambda width: integrate(Setting(18, width), PAPER_AT_C10, starts)[1])
    return [Setting(order, batch, careful) for order in range(14, 23) for careful in (False, True)]
