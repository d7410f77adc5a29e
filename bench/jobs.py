"""Against heyoka where users spend their time: a chaos map, and one orbit with its trajectory."""

import time
import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import engine
import numpy as np
import peer
from duel import LANES, ORDERS, Duel
from judge import Choice, Keys
from maps import map_to_the_end
from timing import in_turn, keep_to_one_core, seconds_to_start
from workloads import PAPER_AT_C1, Floats

SIDE = 16
ALONE = replace(PAPER_AT_C1, end_time=3e5)
ALONE_ERROR = 3e-10
SAMPLES = 300_000


def engine_seconds(survey: str, keys: Keys) -> float:
    return engine.run(survey, keys=keys, load=False).cpu_seconds - seconds_to_start()


def energy(states: Floats) -> Floats:
    """The paper's H for equal masses at c = 1."""
    q, p, spin = states[:3], states[3:6], states[6:9] + states[9:12]
    r, p2 = np.linalg.norm(q, axis=0), (p * p).sum(0)
    w2, eta = ((q * p).sum(0) / r) ** 2, 0.25
    first = (3 * eta - 1) * p2**2 / 8 - ((3 + eta) * p2 + eta * w2) / (2 * r) + 1 / (2 * r**2)
    second = (1 - 5 * eta + 5 * eta**2) * p2**3 / 16 - (1 + 3 * eta) / (4 * r**3)
    second += ((5 - 20 * eta - 3 * eta**2) * p2**2 - eta**2 * w2 * (2 * p2 + 3 * w2)) / (8 * r)
    second += ((5 + 8 * eta) * p2 + 3 * eta * w2) / (2 * r**2)
    spins = 3.5 * (np.cross(q, p, axis=0) * spin).sum(0)
    spins += 6 * ((q * spin).sum(0) / r) ** 2 - 2 * (spin * spin).sum(0)
    return np.asarray(p2 / 2 - 1 / r + first + second + spins / r**3)


class PeerMap:
    """heyoka gets its orbits sorted by their closest approach, so that few lanes wait for others,
    and is excused MEGNO and the turning points."""

    def __init__(self, starts: Floats, end_time: float) -> None:
        self.starts, self.end_time = starts, end_time
        self.ends = np.empty_like(starts)

    def integrator(self, setting: peer.Setting) -> Any:
        return peer.compiled(setting, mass_ratio=1)

    def energy_errors(self, setting: peer.Setting) -> Floats:
        peer.propagate(self.integrator(setting), self.end_time, self.starts, self.ends)
        return np.asarray(abs(energy(self.ends) / energy(self.starts) - 1))

    def timer(self, setting: peer.Setting) -> Callable[[], float]:
        run = partial(peer.propagate, self.integrator(setting))
        trial = partial(run, self.end_time / 16, self.starts[:, : setting.batch], self.ends)
        whole = partial(run, self.end_time, self.starts, self.ends)
        return partial(peer.at_stack_depth, peer.best_depth(trial), whole)


def chaos_map() -> list[object]:
    survey = map_to_the_end(SIDE)
    integration = tomllib.loads(survey)["integration"]
    results = engine.run(survey).results.stack(cell=("qx", "py")).sortby("r_min")
    starts = results["initial_state"].transpose("component", "cell").values
    peer_map = PeerMap(starts, integration["t_end"])
    # The deviation does not change the steps, so the order is sought without it.
    for order in ORDERS:
        errors = peer_map.energy_errors(peer.Setting(order, LANES))
        if errors.max() <= integration["energy_tolerance"]:
            break
    regular = results["megno"].values < 2.2
    apart = np.linalg.norm(peer_map.ends - results["final_state"].values, axis=0)[regular]
    print(f"The map's regular cells end {np.median(apart):.0e} apart in the median.")
    setting = peer.Setting(order, LANES, deviation=True)
    theirs, ours = in_turn([peer_map.timer(setting), partial(engine_seconds, survey, {})], 3)
    theirs *= len(starts.T)
    own_error = float((results["energy_error_max"] / abs(results["energy"])).max())
    name = f"chaos map, {SIDE} × {SIDE}; energy error"
    return [name, "automatic", own_error, ours, setting, errors.max(), theirs, theirs / ours]


class LoneOrbit:
    def __init__(self) -> None:
        self.duel = Duel(ALONE, orbits=1)
        self.setting = self.duel.least_order(ALONE_ERROR, batch=1)
        self.integrator = peer.prepared(self.setting, ALONE)
        self.grid = np.linspace(0, ALONE.end_time, SAMPLES + 1)
        self.history = np.empty(0)
        self.in_turn = self.duel.hand_picked(ALONE_ERROR)
        self.at_once = [*filter(None, [self.duel.longest_step("TPIRK16", ALONE_ERROR)])]

    def sample(self) -> float:
        peer.restart(self.integrator, self.duel.starts)
        began = time.process_time()
        self.history = self.integrator.propagate_grid(self.grid)[-1]
        return time.process_time() - began

    def row(
        self, name: str, choices: list[Choice], keys: Keys, peer_timer: Callable[[], float]
    ) -> list[object]:
        def timer(choice: Choice) -> Callable[[], float]:
            # Without samples the run is shorter than the scatter of the program's start.
            times = 1 if keys else 20
            longer = choice.keys | keys | {"t_end": times * ALONE.end_time}
            return lambda: engine_seconds(self.duel.survey, longer) / times

        best = choices[int(np.argmin(in_turn([*map(timer, choices)], 2)))]
        deepest = partial(peer.at_stack_depth, peer.best_depth(peer_timer), peer_timer)
        theirs, ours = in_turn([deepest, timer(best)], 7)
        if keys:
            stored = engine.run(self.duel.survey, keys=best.keys | keys).results["state_history"]
            apart = np.linalg.norm(stored.values.reshape(-1, 12) - self.history[1:], axis=1).max()
            name += f", within {apart:.0e} of each other"
        peer_error = self.duel.peer_error(self.setting)
        return [name, best, best.error, ours, self.setting, peer_error, theirs, theirs / ours]

    def rows(self) -> list[list[object]]:
        starts = self.duel.starts
        plain = partial(peer.propagate, self.integrator, ALONE.end_time, starts, starts.copy())
        dense: Keys = {"samples": SAMPLES, "trajectory": "true"}
        jobs: tuple[tuple[str, Keys, Callable[[], float]], ...] = (
            ("one orbit", {}, plain),
            (f"one orbit, {SAMPLES} samples", dense, self.sample),
        )
        return [
            self.row(name, choices, keys, peer_timer)
            for name, keys, peer_timer in jobs
            for choices in (self.at_once, self.in_turn)
        ]


if __name__ == "__main__":
    keep_to_one_core()
    engine.print_table(
        "Whole jobs against heyoka",
        ["job", "pnsurvey", "error", "seconds", "heyoka", "error", "seconds", "ratio"],
        [*LoneOrbit().rows(), chaos_map()],
    )
