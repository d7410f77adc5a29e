"""Reads parts of a survey into memory, so that files of any size can be gone through."""

from collections.abc import Iterable, Iterator
from itertools import product

import xarray as xr

from pnsurvey.schema import run_dims

BLOCK_CELLS = 250_000


def load(survey: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """The status and those of the named datasets that exist, in memory.

    The status is read first, so a run that it calls finished has all its results, even while the
    engine is writing. The energy error comes with the scale that it is judged by.
    """
    status = survey["status"].variable.compute()
    names = list(names)
    names += ["energy_scale"] * ("energy_error_max" in names)
    others = [name for name in dict.fromkeys(names) if name in survey and name != "status"]
    return survey[["status", *others]].assign(status=status).compute()


def blocks(survey: xr.Dataset, cells_per_run: int = 1) -> Iterator[xr.Dataset]:
    """Lazy pieces of about BLOCK_CELLS cells that cover every run once, in the file's order."""
    room = max(1, BLOCK_CELLS // cells_per_run)
    dims = run_dims(survey)
    cuts: list[list[slice]] = []
    for dim in reversed(dims):
        size = survey.sizes[dim]
        cuts.insert(0, [slice(start, start + room) for start in range(0, size, room)])
        room = max(1, room // max(1, size))
    for piece in product(*cuts):
        yield survey.isel(dict(zip(dims, piece, strict=True)))
