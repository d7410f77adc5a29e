"""The numbers that can be plotted, stored or derived, with their labels and scales."""

from dataclasses import dataclass

import xarray as xr

from pnsurvey.accuracy import relative_energy_error, trusted_global_error
from pnsurvey.blocks import load
from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.passages.frequencies import RADIAL_MEANS, frequency_ratio, radial_mean
from pnsurvey.passages.scattering import SCATTERING, scattering
from pnsurvey.physical import PHYSICAL_LABELS, physical_quantity
from pnsurvey.resolution import perturbation_error
from pnsurvey.schema import SETTINGS_NEEDED, Status, per_run_results, require, samples_passages
from pnsurvey.spins import SPIN_QUANTITIES, spin_quantities
from pnsurvey.timescales import lyapunov_time, merger_time
from pnsurvey.verdict import DEFAULT_RULE, VerdictRule, classify

CHAOS_INDICATORS = ("megno", "fli", "lyapunov", "sali", "lyapunov_time", "lyapunov_time_years")
HISTORIES = ("energy_error", "global_error", "megno", "fli")


@dataclass(frozen=True)
class Look:
    """How a quantity or a survey key is shown."""

    label: str
    log: bool = False


_LOOKS = {
    "megno": Look(r"MEGNO $\langle Y\rangle$", log=True),
    "fli": Look("FLI"),
    "lyapunov": Look("Lyapunov exponent", log=True),
    "lyapunov_time": Look("Lyapunov time", log=True),
    "merger_time": Look("time to merger, by Peters' formula", log=True),
    "perturbation_error": Look("relative error of the perturbation", log=True),
    "energy_round_off": Look("round-off of the relative energy", log=True),
    "energy_scale": Look("scale of the energy error", log=True),
    "orbital_frequency": Look(r"orbital frequency $\omega$"),
    "orbital_phase": Look("orbital phase (rad)"),
    "periapsis_passages": Look("periapsis passages"),
    "radial_period": Look("radial period"),
    "periastron_advance": Look("periastron advance (rad per radial period)"),
    "frequency_ratio": Look(r"frequency ratio $\Omega_\phi/\Omega_r$"),
    "scattering_angle": Look("scattering angle (rad)"),
    "scattering_angle_error": Look("scattering angle's error from the ends (rad)", log=True),
    "chi_eff": Look(r"$\chi_\mathrm{eff}$"),
    "final_chi_eff": Look(r"final $\chi_\mathrm{eff}$"),
    "sali": Look("SALI", log=True),
    "energy": Look("energy $H(0)$"),
    "energy_error": Look("energy error $|H - H(0)|$", log=True),
    "energy_error_max": Look(r"energy error $\max|H - H(0)|$", log=True),
    "relative_energy_error": Look(r"energy error $\max|H/H(0) - 1|$", log=True),
    "reference_energy_error": Look("reference's energy error $|H - H(0)|$", log=True),
    "angular_momentum_error_max": Look(r"$\max|\mathbf{J} - \mathbf{J}(0)|$", log=True),
    "global_error": Look("global error", log=True),
    "reference_error": Look("reference's error", log=True),
    "cpu_seconds": Look("CPU time per run (s)", log=True),
    "step_used": Look("step used $h$", log=True),
    "iterations": Look("sweeps per step"),
    "r_min": Look(r"$r_\mathrm{min}$"),
    "r_max": Look(r"$r_\mathrm{max}$"),
    **{name: Look(label, log=True) for name, label in PHYSICAL_LABELS.items()},
    "step": Look("step $h$"),
    "steps_per_orbit": Look("steps per orbit"),
    "flow_lambda": Look(r"$\lambda$"),
    "mass_ratio": Look("mass ratio $m_1/m_2$"),
    "semi_major_axis": Look("semi-major axis"),
    "mean_anomaly": Look("mean anomaly (rad)"),
    "orbit": Look("table row"),
    "c": Look("$c$"),
    **{f"{v}{axis}": Look(f"${v.upper()}_{axis}$") for v in "qp" for axis in "xyz"},
    **{f"s{body}{axis}": Look(f"$S_{{{body}{axis}}}$") for body in "12" for axis in "xyz"},
    **{
        f"{key}{body}": Look(label.replace("#", body))
        for key, label in {
            "spin": "$|S_#|$",
            "chi": r"$\chi_#$",
            "xi": r"$\xi_#$",
            "tilt": "tilt of $S_#$ (rad)",
            "final_tilt": "final angle between $S_#$ and $L$ (rad)",
            "azimuth": "azimuth of $S_#$ (rad)",
        }.items()
        for body in "12"
    },
}


def look(name: str) -> Look:
    """The label and scale for a quantity or key; one with no entry is shown under its name."""
    return _LOOKS.get(name, Look(name.replace("$", r"\$")))


def default_quantity(survey: xr.Dataset) -> str:
    """What a map or a profile shows unless told otherwise."""
    return "megno" if "megno" in survey else "relative_energy_error"


def statuses_with_value(quantity: str, show_ended: bool = False) -> list[Status]:
    """The statuses of the runs whose quantity can stand beside that of an `ok` run."""
    if quantity == "status":
        return []
    if show_ended:
        return [member for member in Status if member not in (Status.pending, Status.invalid_start)]
    if quantity in SCATTERING:
        return [Status.ok, Status.escaped, Status.megno_reached]
    # MEGNO, FLI and SALI grow with time, so an early stop makes them look milder than they are.
    keeps_meaning = quantity in ("verdict", *RADIAL_MEANS) or quantity.startswith(
        ("lyapunov", "merger_time")
    )
    return [Status.ok, Status.megno_reached] if keeps_meaning else [Status.ok]


def per_run_quantity(
    survey: xr.Dataset, name: str, rule: VerdictRule = DEFAULT_RULE
) -> xr.DataArray:
    """One number for each run, in memory. Global errors and means that mean nothing are NaN."""
    if name == "verdict":
        return classify(survey, rule)
    if name == "global_error":
        return trusted_global_error(survey)
    if name == "relative_energy_error":
        return relative_energy_error(load(survey, ["energy", "energy_error_max"]))
    if name == "perturbation_error":
        return perturbation_error(survey)
    if name == "lyapunov_time":
        return lyapunov_time(survey, rule)
    if name == "merger_time":
        return merger_time(survey)
    if name == "frequency_ratio":
        return frequency_ratio(survey)
    if name in RADIAL_MEANS:
        return radial_mean(survey, name)
    if name in SCATTERING:
        return scattering(survey)[name]
    if name in PHYSICAL_LABELS:
        return physical_quantity(survey, name, rule)
    spin_finals = [f"final_{part}" for part in SPIN_QUANTITIES]
    if name in spin_finals:
        return spin_quantities(survey)[name.removeprefix("final_")].rename(name)
    stored = per_run_results(survey)
    if name in stored:
        return survey[name].compute()
    finals = {f"final_{part}": part for part in survey["component"].to_numpy()}
    if name in finals:
        return survey["final_state"].sel(component=finals[name], drop=True).compute()
    if name in SETTINGS_NEEDED:
        require(survey, name)
    derived = ["relative_energy_error", "perturbation_error", "lyapunov_time", "merger_time"]
    derived += ["frequency_ratio", *SCATTERING]
    known = dict.fromkeys([*stored, *derived, "verdict", *finals, *spin_finals, *PHYSICAL_LABELS])
    raise unknown_name("quantity with one number per run named", name, known)


def history_quantity(survey: xr.Dataset, name: str) -> xr.DataArray:
    """A quantity against time, in memory. Errors are given by their size."""
    if name == "global_error":
        if samples_passages(survey):
            raise SurveyError('global errors need common times: use sample_spacing = "linear"')
        return trusted_global_error(survey, history=True)
    if name in SPIN_QUANTITIES:
        return spin_quantities(survey, history=True)[name]
    known = [*HISTORIES, "reference_error", "reference_energy_error", *SPIN_QUANTITIES]
    if name not in known:
        raise unknown_name("history", name, known)
    require(survey, f"{name}_history")
    values = survey[f"{name}_history"].compute()
    return abs(values) if name.endswith("error") else values


def stored_histories(survey: xr.Dataset) -> list[str]:
    """The histories of runs that the file holds; it is an error if there are none."""
    require(survey, "energy_error_history")
    names = [name for name in HISTORIES if f"{name}_history" in survey]
    return [name for name in names if name != "global_error" or not samples_passages(survey)]


def require_results(survey: xr.Dataset) -> None:
    """Raise if every run is still pending."""
    if not survey["status"].to_numpy().any():
        raise SurveyError("every selected run is still pending: let `pnsurvey run` go on")
