"""Run the pnsurvey engine, and read, judge and plot its results.

The names are those of `pnsurvey.api`, which is imported when one is first used, so that the command
line starts quickly. The figures are in `pnsurvey.plots`, so that reading a file does not import
matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pnsurvey.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "__all__" or not name.startswith("_"):
            _load()
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _load()
        return sorted(globals())

    def _load() -> None:
        api = import_module("pnsurvey.api")
        for name in ("__all__", *api.__all__):
            globals().setdefault(name, getattr(api, name))
