"""What a results file holds: statuses, dimensions, parameters and optional datasets."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pnsurvey.errors import SurveyError, unknown_name
from pnsurvey.values.names import Status as Status

Floats = NDArray[np.float64]

FORMAT_VERSION = 1
STEP_KEYS = ("step", "steps_per_orbit")
INTEGRATOR_KEYS = ("method", "flow_lambda", *STEP_KEYS)
# The dimensions along the parts of one result.
PART_DIMS = ("component", "exponent", "axis")
# Columns of a table that the engine does not read, and that come back as coordinates.
LABELS = ("name", "total_mass")
PROVENANCE_KEYS = ("program_version", "instruction_set", "continued_with", "format_version")
_RESUMMED = ("1pn", "2pn", "3pn", "so", "ss", "so_nlo", "ss_nlo")

# The [diagnostics] settings that make the engine write each optional dataset.
_CHAOS, _ERROR, _SAMPLES = "chaos = true", "global_error = true", "samples = N"
SETTINGS_NEEDED = {
    "fli": [_CHAOS],
    "megno": [_CHAOS],
    "lyapunov": [_CHAOS],
    "sali": ["sali = true"],
    "lyapunov_spectrum": ["spectrum = true"],
    "global_error": [_ERROR],
    "reference_error": [_ERROR],
    "energy_error_history": [_SAMPLES],
    "fli_history": [_SAMPLES, _CHAOS],
    "megno_history": [_SAMPLES, _CHAOS],
    "global_error_history": [_SAMPLES, _ERROR],
    "reference_error_history": [_SAMPLES, _ERROR],
    "reference_energy_error_history": [_SAMPLES, _ERROR],
    "state_history": [_SAMPLES, "trajectory = true"],
    "velocity_history": [_SAMPLES, "trajectory = true"],
    "sample_time": [_SAMPLES, 'sample_spacing = "periapsis"'],
    "r_mean": ["averages = true"],
    "v2_mean": ["averages = true"],
    **{
        name: ["frequencies = true"]
        for name in ("orbital_phase", "periapsis_passages", "radial_period", "periastron_advance")
    },
}


def ran_its_course(runs: xr.Dataset) -> xr.DataArray:
    """Where a run ended as its survey planned: at its end time, or at `stop_at_megno`."""
    return runs["status"].isin([Status.ok, Status.megno_reached])


def run_dims(survey: xr.Dataset) -> list[str]:
    """The dimensions that tell runs apart: all but `time` and those of PART_DIMS."""
    return [str(dim) for dim in survey["status"].dims]


def varied_dims(survey: xr.Dataset) -> list[str]:
    """The run dimensions that have more than one value."""
    return [dim for dim in run_dims(survey) if survey.sizes[dim] > 1]


def table_columns(survey: xr.Dataset) -> list[str]:
    """The keys that the survey's table sets row by row."""
    # The attribute `coordinates` has them in the engine's order, and `coords` by the alphabet.
    names = [*survey["status"].encoding.get("coordinates", "").split(), *map(str, survey.coords)]
    return [
        name
        for name in dict.fromkeys(names)
        if name in survey.coords
        and survey[name].dims == ("orbit",)
        and name not in ("orbit", *LABELS)
    ]


def per_run_results(survey: xr.Dataset) -> list[str]:
    """The datasets that hold one number for each run."""
    dims = survey["status"].dims
    return [
        str(name)
        for name, values in survey.data_vars.items()
        if values.dims == dims and not belongs_to_reference(str(name))
    ]


def belongs_to_reference(name: str) -> bool:
    """Whether a dataset describes the reference solution, which has a status of its own."""
    return name.startswith("reference_") and name != "reference_error"


def fixed_parameters(survey: xr.Dataset) -> dict[str, Any]:
    """The survey keys that are the same for every run."""
    others = {*PROVENANCE_KEYS, "survey", "survey_identity"}
    return {key: value for key, value in survey.attrs.items() if key not in others}


def parameter(survey: xr.Dataset, key: str) -> Any:
    """The one value that a survey key has, whether it is fixed or selected."""
    if key not in survey.coords:
        return survey.attrs[key]
    if survey[key].size > 1:
        raise SurveyError(f"{key} has {survey[key].size} values: add --select {key}=VALUE")
    return survey[key].to_numpy().item()


def key_values(survey: xr.Dataset, key: str) -> xr.DataArray | None:
    """A survey key's values, over the dimension that it has if any; None if it does not apply."""
    if key in survey.coords:
        return survey[key].reset_coords(drop=True)
    return xr.DataArray(survey.attrs[key]) if key in survey.attrs else None


def spread(values: xr.DataArray, like: xr.DataArray) -> NDArray[Any]:
    """The values, repeated along the dimensions of `like` that they lack."""
    return np.asarray(values.variable.set_dims(dict(like.sizes)))  # type: ignore[no-untyped-call]


def terms(survey: xr.Dataset) -> list[str]:
    """The terms that the survey adds to Newton's."""
    return str(survey.attrs.get("terms", "")).split()


def is_eob(survey: xr.Dataset) -> bool:
    """Whether the model is the effective-one-body one, which has no `terms`."""
    return bool(survey.attrs.get("model") == "eob")


def effects(survey: xr.Dataset) -> list[str]:
    """The terms whose effects the motion has: its own, or all that are resummed."""
    return list(_RESUMMED) if is_eob(survey) else terms(survey)


def has_formula(survey: xr.Dataset) -> bool:
    """Whether the user added a Hamiltonian, of which no post-Newtonian estimate knows."""
    return bool(survey.attrs.get("extra_hamiltonian"))


def samples_passages(survey: xr.Dataset) -> bool:
    """Whether `time` counts periapsis passages, whose times are in `sample_time`."""
    return bool(survey.attrs.get("sample_spacing") == "periapsis")


def radiates(survey: xr.Dataset) -> bool:
    """Whether the runs are inspirals."""
    return bool(survey.attrs.get("radiation")) or "2.5pn" in terms(survey)


def flag_names(values: xr.DataArray) -> dict[int, str]:
    """The words that a dataset's codes stand for; empty if it holds plain numbers."""
    codes = np.atleast_1d(values.attrs.get("flag_values", []))
    return dict(zip(map(int, codes), values.attrs.get("flag_meanings", "").split(), strict=True))


def require(survey: xr.Dataset, name: str) -> None:
    """Raise, naming the survey keys that are missing, unless the dataset is there."""
    if name in survey.data_vars:
        return
    if name in SETTINGS_NEEDED:
        settings = " and ".join(SETTINGS_NEEDED[name])
        raise SurveyError(
            f"the file has no {name}: run the survey with {settings} in [diagnostics]"
        )
    raise unknown_name("dataset", name, map(str, survey.data_vars))
