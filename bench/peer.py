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
import peer_eob
import peer_equations
from workloads import MASS_RATIO, ORBITS, PAPER_AT_C10, Floats, Workload

SMALL_DEVIATION = 2.0**-400


@dataclass(frozen=True)
class Setting:
    order: int
    batch: int
    high_accuracy: bool = False
    deviation: bool = False
    compact: bool = False  # loops in place of straight code

    def __str__(self) -> str:
        compensated = ", high accuracy" if self.high_accuracy else ""
        return f"order {self.order}, batch {self.batch}{compensated}" + ", compact" * self.compact


@cache
def compiled(
    setting: Setting, radiates: bool = False, model: str = "adm", mass_ratio: float = MASS_RATIO
) -> Any:
    """The integrator at c = 1. With a batch of 1 it is the scalar one."""
    rates = partial(peer_equations.rates, radiates=radiates, mass_ratio=mass_ratio)
    parameters = 3 + radiates
    if model == "eob":
        rates, parameters = partial(peer_eob.rates, radiates=radiates), 0
    system = peer_equations.system(rates, setting.deviation)
    lanes = (setting.batch,) if setting.batch > 1 else ()
    # The tolerance acts only through the order, which is ceil(1 - ln(tolerance) / 2).
    return (hy.taylor_adaptive_batch if lanes else hy.taylor_adaptive)(
        system,
        np.ones((len(system), *lanes)),
        pars=np.ones((parameters, *lanes)),
        tol=math.exp(3 - 2 * setting.order),
        high_accuracy=setting.high_accuracy,
        fast_math=not setting.high_accuracy,  # it would undo the compensated sums
        compact_mode=setting.compact,
        force_avx512=True,
    )


def at_stack_depth(depth: int, action: Callable[[], float]) -> float:
    """Calls `action` from C with `depth` more words on the stack."""
    signature = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_long] * depth)
    return float(signature(lambda *_: action())(*[0] * depth))


def best_depth(trial: Callable[[], float]) -> int:
    """heyoka runs a quarter faster when its stack happens to start on a cache line, as it does in
    one process out of four. So it gets the best of many stack positions."""
    return min(2 * list(range(16)), key=lambda depth: at_stack_depth(depth, trial))


def restart(integrator: Any, starts: Floats) -> None:
    if integrator.state.ndim == 1:
        integrator.time = 0.0
    else:
        integrator.set_time(0.0)
    state = integrator.state.reshape(integrator.dim, -1)
    state[:12] = starts
    # The equations are linear in the deviation; a small one stays out of the step control.
    state[12:18] = SMALL_DEVIATION
    state[18:] = 0


def propagate(integrator: Any, end_time: float, starts: Floats, ends: Floats) -> float:
    """Fills `ends`, and returns the CPU seconds for one orbit."""
    began = time.process_time()
    state = integrator.state.reshape(integrator.dim, -1)
    for first in range(0, starts.shape[1], len(state.T)):
        columns = slice(first, first + len(state.T))
        restart(integrator, starts[:, columns])
        integrator.propagate_until(end_time)
        ends[:, columns] = state[:12]
    return (time.process_time() - began) / len(starts.T)


def prepared(setting: Setting, workload: Workload) -> Any:
    integrator = compiled(setting, workload.radiates, workload.model)
    integrator.pars.T[:] = workload.c ** -np.arange(2.0, 2 + len(integrator.pars))
    return integrator


def final_states(setting: Setting, workload: Workload, starts: Floats) -> Floats:
    """Without a timing, and for any number of orbits."""
    whole_batches = np.tile(starts, setting.batch // math.gcd(setting.batch, len(starts.T)))
    ends = np.empty_like(whole_batches)
    propagate(prepared(setting, workload), workload.end_time, whole_batches, ends)
    return ends[:, : len(starts.T)]


def integrate(setting: Setting, workload: Workload, starts: Floats) -> tuple[Floats, float]:
    """The final states, and the CPU seconds for one orbit without the compilation."""
    integrator = prepared(setting, workload)
    ends = np.empty_like(starts)
    trial = partial(propagate, integrator, workload.end_time / 32, starts[:, : setting.batch], ends)
    whole = partial(propagate, integrator, workload.end_time, starts, ends)
    return ends, at_stack_depth(best_depth(trial), whole)


@cache
def settings() -> list[Setting]:
    """Those worth trying. The best width of a batch depends on the processor, so it is measured."""
    starts = PAPER_AT_C10.starting_states(np.linspace(*PAPER_AT_C10.py, ORBITS))
    widths = 3 * [4, 8, 16]
    batch = min(widths, key=lambda width: integrate(Setting(18, width), PAPER_AT_C10, starts)[1])
    return [Setting(order, batch, careful) for order in range(14, 23) for careful in (False, True)]
