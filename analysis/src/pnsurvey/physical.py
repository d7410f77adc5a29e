"""Results in years, kilometres and hertz, for runs whose total mass is known."""

from typing import Any

import numpy as np
import xarray as xr

from pnsurvey.errors import SurveyError
from pnsurvey.estimates.frequency import mean_motion
from pnsurvey.start import needed_values
from pnsurvey.timescales import lyapunov_time, merger_time
from pnsurvey.units import (
    DAY_SECONDS,
    LIGHT_KM_PER_SECOND,
    SOLAR_MASS_SECONDS,
    YEAR_SECONDS,
    total_masses,
)
from pnsurvey.values.plain import plain
from pnsurvey.values.quantity import in_unit
from pnsurvey.verdict import DEFAULT_RULE, VerdictRule

PHYSICAL_LABELS = {
    "period_days": "orbital period at the start (days)",
    "gw_frequency_hz": "twice the orbital frequency at the start (Hz)",
    "t_final_years": "time at which the run ended (yr)",
    "merger_time_years": "time to merger, by Peters' formula (yr)",
    "lyapunov_time_years": "Lyapunov time (yr)",
    "r_min_km": "least separation (km)",
    "r_max_km": "greatest separation (km)",
}


def physical_results(
    survey: xr.Dataset, total_mass: float | None = None, rule: VerdictRule = DEFAULT_RULE
) -> xr.Dataset:
    """Every run's times, lengths and frequency in physical units.

    They are `period_days` and `gw_frequency_hz` at the start, `t_final_years`, `merger_time_years`,
    `r_min_km`, `r_max_km` and, with chaos indicators, `lyapunov_time_years`. `total_mass` is in
    solar masses, and by default the coordinate of that name.
    """
    if total_mass is not None:
        survey = survey.assign_coords(total_mass=_masses(survey, total_mass))
    names = [name for name in PHYSICAL_LABELS if "megno" in survey or "lyapunov" not in name]
    return xr.Dataset({name: physical_quantity(survey, name, rule) for name in names})


def physical_quantity(survey: xr.Dataset, name: str, rule: VerdictRule) -> xr.DataArray:
    """One of PHYSICAL_LABELS, in memory."""
    masses, c = total_masses(survey), needed_values(survey, "c")
    seconds = xr.ones_like(survey["status"], float) * c**3 * masses * SOLAR_MASS_SECONDS
    stem, _, unit = name.rpartition("_")
    if unit == "km":
        values = survey[stem] * seconds * LIGHT_KM_PER_SECOND / c
    elif unit == "years":
        if stem == "lyapunov_time":
            time = lyapunov_time(survey, rule)
        else:
            time = merger_time(survey) if stem == "merger_time" else survey[stem]
        values = time * seconds / YEAR_SECONDS
    elif unit == "days":
        values = seconds * mean_motion(survey).period / DAY_SECONDS
    else:
        values = 1 / seconds * mean_motion(survey).frequency / np.pi
    return values.rename(name).drop_attrs().assign_attrs(long_name=PHYSICAL_LABELS[name])


def _masses(survey: xr.Dataset, given: Any) -> Any:
    """A coordinate: one mass, labelled masses, or one for each row of the table."""
    if isinstance(given, xr.DataArray):
        return in_unit("total_mass", given)
    has_dims = isinstance(given, tuple) and isinstance(given[0], str | tuple | list)
    dims, values = given if has_dims else (None, given)
    masses = np.asarray(plain("total_mass", values), float)
    if (masses <= 0).any():
        raise SurveyError(f"total_mass must be a positive number, not {masses.min()}")
    if dims is None and masses.shape == (survey.sizes.get("orbit"),):
        dims = "orbit"
    return masses if dims is None else (dims, masses)
