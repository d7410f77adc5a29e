"""Binaries that the truncated series has flung apart."""

import xarray as xr

from pnsurvey.blocks import load
from pnsurvey.schema import Status, terms
from pnsurvey.start import State, needed_values


def ran_away(survey: xr.Dataset) -> xr.DataArray:
    """Where a run ended with P² − 2/r above c²: by Newton's energy, faster than light far away.

    The motion solves the survey's equations, but a series in 1/c says nothing of nature there.
    The effective-one-body model has no such terms: its P may exceed c, and its speed does not.
    """
    runs = load(survey, ["final_state"])
    too_fast = (
        2 * State.stored(runs["final_state"]).newtonian_energy > needed_values(runs, "c") ** 2
    )
    plunged = runs["status"] == Status.plunged
    return (~plunged & too_fast & bool(terms(survey))).rename("ran_away")
