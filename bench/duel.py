"""A quick search for each side's cheapest setting that meets an error, on a few orbits."""

import sys
from dataclasses import replace
from functools import partial

import heyoka  # type: ignore[import-untyped, import-not-found, unused-ignore]
import numpy as np
import peer
from judge import Choice, Judge, Keys
from timing import in_turn, seconds_per_orbit
from workloads import Workload

METHODS = ("TIRK16", "TIRK20", "TIRK24", "TFCRK16", "TFCRK20", "TFCRK24")
STEPS = [float(f"{count:.3g}") for count in np.geomspace(1.1, 30, 64)]
TOLERANCES = np.geomspace(1e-7, 1e-14, 15)
ORDERS = range(12, 25)
LANES = heyoka.recommended_simd_size()


class Duel(Judge):
    def __init__(self, workload: Workload, orbits: int = 8) -> None:
        super().__init__(workload, orbits)

    def longest_step(self, method: str, error: float) -> Choice | None:
        """Every fourth count of steps is tried first, and then those that were passed over."""
        settings: list[Keys] = [{"method": method, "steps_per_orbit": count} for count in STEPS]
        coarse = self.first_to_meet(error, settings[::4])
        if coarse is None:
            return None
        place = settings.index(coarse.keys)
        return self.first_to_meet(error, settings[max(place - 3, 0) : place]) or coarse

    def hand_picked(self, error: float) -> list[Choice]:
        methods = [name for name in METHODS if "TIRK" in name or not self.workload.radiates]
        return [choice for name in methods if (choice := self.longest_step(name, error))]

    def engine_at_its_best(self, error: float) -> Choice:
        choices = self.hand_picked(error)
        timers = [partial(seconds_per_orbit, self.workload, choice.keys) for choice in choices]
        return choices[int(np.argmin(in_turn(timers, 2)))]

    def engine_choices(self, error: float) -> dict[str, Choice]:
        """The best setting and the automatic one, by their labels."""
        automatic = self.loosest_automatic(error, TOLERANCES)
        choices = {"": self.engine_at_its_best(error), "automatic, ": automatic}
        return {f"{label}{choice}": choice for label, choice in choices.items() if choice}

    def peer_error(self, setting: peer.Setting) -> float:
        return self.error_of(peer.final_states(setting, self.workload, self.starts))

    def least_order(self, error: float, batch: int) -> peer.Setting:
        """heyoka's cost rises with its order. The search is in compact mode, which compiles at
        once, but runs several times slower."""
        for careful in (False, True):
            for order in ORDERS:
                setting = peer.Setting(order, batch, careful)
                if self.peer_error(replace(setting, compact=True)) <= error:
                    return setting
        sys.exit(f"heyoka and the engine differ by over {error:g} on {self.workload.name}")

    def peer_seconds(self, setting: peer.Setting) -> float:
        starts = np.tile(self.starts, max(1, setting.batch // self.starts.shape[1]))
        return peer.integrate(setting, self.workload, starts)[1]

    def peer_at_its_best(self, error: float) -> peer.Setting:
        """Straight code gains nothing from a batch of two vectors, but the loops do."""
        least = self.least_order(error, LANES)
        settings = [least, *(replace(least, batch=n * LANES, compact=True) for n in (4, 8))]
        return min(settings, key=self.peer_seconds)
