"""Prints tables of both models against LALSuite. Run it through jobs/compare_lalsuite.

It fails unless the mapping to LALSuite's angles and signs holds. Times are in GM/c₀³.
"""

import math
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from tabulate import tabulate

import pnsurvey
from pnsurvey.schema import Floats
from pnsurvey.units import SOLAR_MASS_SECONDS

# By name, since only this job's own environment has them.
lal, lalsim = import_module("lal"), import_module("lalsimulation")

Wave = NDArray[np.complex128]  # h₊ + i h×, times the distance
Spins = Sequence[float]  # χ₁ and χ₂, by components

MODELS = ("eob", "adm")
TOTAL_MASS = 50
SECONDS = TOTAL_MASS * SOLAR_MASS_SECONDS
START, AMPLITUDE_AT = 0.015, 0.02
PRECESSING = (3, (0.3, 0.5, 0.2, -0.6, 0.2, -0.3))
LEAST_OVERLAP = 0.999


def inspiral(model: str, ratio: float, spins: Spins, frequency: float, **keys: Any) -> xr.Dataset:
    """From LALSuite's reference frame: L along z, and the bodies on the x axis."""
    sizes = np.repeat([ratio, 1], 3) ** 2 / (1 + ratio) ** 2
    names = [f"s{body}{axis}" for body in "12" for axis in "xyz"]
    keys |= dict(zip(names, (sizes * spins).tolist(), strict=True))
    keys |= {"model": model, "radiation": True, "precession": "physical", "mass_ratio": ratio}
    keys |= {"c": 1, "orbital_frequency": frequency, "mean_anomaly": 0, "plunge_radius": 3}
    with warnings.catch_warnings(action="ignore", category=pnsurvey.SurveyWarning):
        return pnsurvey.run(keys, chaos=False, trajectory=True, threads=1, progress=False)


def our_wave(run: xr.Dataset, inclination: float = 0, azimuth: float = 0) -> tuple[Floats, Wave]:
    with warnings.catch_warnings(action="ignore", category=pnsurvey.SurveyWarning):
        wave = pnsurvey.quadrupole_waveform(run, inclination, azimuth)
    return wave["time"].to_numpy(), (wave["h_plus"] + 1j * wave["h_cross"]).to_numpy()


def masses_kg(ratio: float) -> list[float]:
    return [share * TOTAL_MASS * lal.MSUN_SI / (1 + ratio) for share in (ratio, 1)]


def lal_wave(
    name: str, ratio: float, spins: Spins, frequency: float, view: Sequence[float] = (0, 0)
) -> tuple[Floats, Wave]:
    """From that orbital frequency, which is also f_ref. `view` is the inclination and phiRef."""
    options, hertz, distance = lal.CreateDict(), frequency / math.pi / SECONDS, 1e9 * lal.PC_SI
    if name == "SpinTaylorT4":
        lalsim.SimInspiralWaveformParamsInsertPNAmplitudeOrder(options, 0)
    plus, cross = lalsim.SimInspiralChooseTDWaveform(
        *(*masses_kg(ratio), *spins, distance, *view, 0, 0, 0),
        *(SECONDS, hertz, hertz, options, getattr(lalsim, name)),
    )
    wave = (plus.data.data + 1j * cross.data.data) * distance / (TOTAL_MASS * lal.MRSUN_SI)
    return np.arange(len(wave), dtype=float), wave


def crossing(time: Floats, wave: Wave, frequency: float) -> tuple[float, float]:
    """The time and the amplitude at which a face-on wave has that orbital frequency."""
    rate = abs(np.gradient(np.unwrap(np.angle(wave)), time)) / 2
    first = np.argmax(rate > 1.05 * frequency)
    near = (np.arange(len(time)) < first) & (rate > 0.95 * frequency)
    when, size = (np.polyfit(rate[near] - frequency, y[near], 2)[-1] for y in (time, abs(wave)))
    return float(when), float(size)


def aligned() -> None:
    rows = []
    for ratio, chi in product((1, 3, 6), (-0.8, 0, 0.8)):
        spins = (0, 0, chi, 0, 0, chi)
        time, wave = lal_wave("SEOBNRv4", ratio, spins, 0.9 * START)
        lasts = time[abs(wave).argmax()] - crossing(time, wave, START)[0]
        amplitude = crossing(time, wave, AMPLITUDE_AT)[1]
        row = [f"{ratio}", f"{chi}", f"{lasts:.0f}", f"{amplitude:.5f}"]
        for model in MODELS:
            run = inspiral(model, ratio, spins, START, t_end=2 * lasts, samples=int(lasts))
            ours = crossing(*our_wave(run), AMPLITUDE_AT)[1]
            row += [f"{float(run['t_final']) / lasts - 1:+.1%}", f"{ours / amplitude - 1:+.1%}"]
        rows.append(row)
    title = f"SEOBNRv4: the time from ω = {START} to merger, and |h| face-on at ω = {AMPLITUDE_AT}"
    errors = [f"{model} {part}" for model in MODELS for part in ("time", "amplitude")]
    show(title, ["mass ratio", "χ₁ = χ₂", "time", "amplitude", *errors], rows)


def precessing(first: float = 0.008, last: float = 0.025) -> None:
    ratio, spins = PRECESSING
    series = lalsim.SimInspiralSpinTaylorPNEvolveOrbit(
        *(4 * SECONDS, *masses_kg(ratio), first / math.pi / SECONDS, last / math.pi / SECONDS),
        *(*spins, 0, 0, 1, 1, 0, 0, 0, 0, 1, 1, -1, 0, -1, 0, lalsim.SpinTaylorT4),
    )
    speed, _, *parts = (np.array(part.data.data) for part in series)
    spin1, spin2, normal = (np.column_stack(parts[k : k + 3]) for k in (0, 3, 6))
    lasts, rows = 4.0 * (len(speed) - 1), []
    for model in MODELS:
        run = inspiral(model, ratio, spins, first, t_end=1.2 * lasts, samples=len(speed))
        run = run.dropna("time", subset=["state_history"])
        position = run["state_history"].to_numpy()[:, :3]
        sweep = np.cross(position, run["velocity_history"].to_numpy())
        rate = np.maximum.accumulate(np.linalg.norm(sweep, axis=1) / (position**2).sum(axis=1))
        tilts = pnsurvey.spin_geometry(run, history=True)
        row = [model, f"{np.interp(speed[-1] ** 3, rate, run['time']) / lasts - 1:+.1%}"]
        for name, spin in (("tilt1", spin1), ("tilt2", spin2)):
            theirs = np.arccos((spin * normal).sum(axis=1) / np.linalg.norm(spin, axis=1))
            miss = abs(np.interp(speed**3, rate, tilts[name]) - theirs).max()
            row.append(f"{math.degrees(miss):.1f}° of a swing of {np.degrees(np.ptp(theirs)):.0f}°")
        rows.append(row)
    title = f"SpinTaylorT4, precessing: {lasts:.0f} from ω = {first} to {last}"
    show(title, ["model", "time", "largest miss of tilt 1", "of tilt 2"], rows)


def mapping(frequency: float = 0.004, orbits: int = 20) -> bool:
    """Whether azimuth = π/2 − phiRef and a change of both signs give LALSuite's wave."""
    ratio, spins = PRECESSING
    run = inspiral("eob", ratio, spins, frequency, orbits=orbits, samples=40 * orbits)
    mirrored = np.multiply(spins, (1, -1, 1, 1, -1, 1)).tolist()
    wrong = inspiral("eob", ratio, mirrored, frequency, orbits=orbits, samples=40 * orbits)
    rows, least = [], 1.0
    for inclination, phase in ((0.4, 0.3), (1.2, 2.0), (2.3, 4.0)):
        time, ours = our_wave(run, inclination, math.pi / 2 - phase)
        theirs = np.interp(
            time, *lal_wave("SpinTaylorT4", ratio, spins, frequency, (inclination, phase))
        )
        trials = (
            -ours,
            -ours.conj(),
            -our_wave(run, inclination, phase - math.pi / 2)[1],
            -our_wave(wrong, inclination, math.pi / 2 - phase)[1],
        )
        overlaps = [
            np.vdot(h, theirs).real / np.linalg.norm(h) / np.linalg.norm(theirs) for h in trials
        ]
        least = min(least, float(overlaps[0]))
        strain = f"{theirs[-1].real:.5f}, {theirs[-1].imag:.5f}"
        rows.append([f"{inclination}", f"{phase}", strain, *(f"{x:.4f}" for x in overlaps)])
    title = f"SpinTaylorT4, precessing: the overlap over {orbits} orbits from ω = {frequency}"
    controls = ["h× reversed", "azimuth reversed", "spins mirrored"]
    show(title, ["inclination", "phiRef", "its last h₊, h×", "the mapping", *controls], rows)
    return least > LEAST_OVERLAP


def show(title: str, header: list[str], rows: list[list[str]]) -> None:
    print(f"{title}\n\n{tabulate(rows, header, 'github', disable_numparse=True)}\n", flush=True)


if __name__ == "__main__":
    print(f"LALSuite {version('lalsuite')}\n")
    holds = mapping()
    aligned()
    precessing()
    sys.exit(0 if holds else "the mapping to LALSuite's angles does not hold")
