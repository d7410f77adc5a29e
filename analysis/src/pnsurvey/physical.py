"""Results in years, kilometres and hertz, for runs whose total mass is known."""

import xarray as xr

from pnsurvey.errors import SurveyError
from pnsurvey.start import needed_values, starting_state
from pnsurvey.timescales import lyapunov_time, merger_time
from pnsurvey.units import (
    DAY_SECONDS,
    LIGHT_KM_PER_SECOND,
    NO_MASS,
    SOLAR_MASS_SECONDS,
    YEAR_SECONDS,
)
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
    """Each of PHYSICAL_LABELS for every run. The mass is by default the coordinate `total_mass`."""
    if total_mass is not None:
        survey = survey.assign_coords(total_mass=total_mass)
    names = [name for name in PHYSICAL_LABELS if "megno" in survey or "lyapunov" not in name]
    return xr.Dataset({name: physical_quantity(survey, name, rule) for name in names})


def physical_quantity(survey: xr.Dataset, name: str, rule: VerdictRule) -> xr.DataArray:
    """One of PHYSICAL_LABELS, in memory."""
    if "total_mass" not in survey.coords:
        raise SurveyError(NO_MASS)
    c = needed_values(survey, "c")
    seconds = (
        xr.ones_like(survey["status"], float) * c**3 * survey["total_mass"] * SOLAR_MASS_SECONDS
    )
    stem, _, unit = name.rpartition("_")
    if unit == "km":
        values = survey[stem] * seconds * LIGHT_KM_PER_SECOND / c
    elif unit == "years":
        if stem == "lyapunov_time":
            time = lyapunov_time(survey, rule)
        else:
            time = merger_time(survey) if stem == "merger_time" else survey[stem]
        values = time * seconds / YEAR_SECONDS
    else:
        period = seconds * starting_state(survey).newtonian_period
        values = period / DAY_SECONDS if unit == "days" else 2 / period
    return values.rename(name).drop_attrs().assign_attrs(long_name=PHYSICAL_LABELS[name])
