"""Replaces each name that the Python reference lists by its signature and docstring."""

import inspect
import pkgutil
import re

from sphinx.application import Sphinx
from sphinx.util import logging

import pnsurvey
from pnsurvey import plots

_PAGE = "docs/python-reference"
_ENTRY = re.compile(r"(?m)^- `(pnsurvey\.[\w.]+)`$")
_log = logging.getLogger(__name__)


def _directive(entry: re.Match[str]) -> str:
    name = entry[1]
    thing = pkgutil.resolve_name(name)
    if not inspect.isclass(thing):
        lines = [f".. autofunction:: {name}"]
    elif issubclass(thing, BaseException):
        lines = [f".. autoexception:: {name}", "   :show-inheritance:"]
    elif members := getattr(thing, "__members__", None):
        values = ", ".join(f"``{key}`` = {member.value}" for key, member in members.items())
        lines = [f".. autoclass:: {name}()", "", f"   {values}"]
    else:
        lines = [f".. autoclass:: {name}", "   :members:"]
    if not thing.__doc__:
        _log.warning("%s has no docstring", name, location=_PAGE)
    return "\n".join(["```{eval-rst}", *lines, "```"])


def expand_entries(app: Sphinx, page: str, source: list[str]) -> None:
    if page != _PAGE:
        return
    public = {f"{m.__name__}.{name}" for m in (pnsurvey, plots) for name in m.__all__}
    for name in sorted(public - set(_ENTRY.findall(source[0]))):
        _log.warning("%s is public, and is not listed", name, location=_PAGE)
    source[0] = _ENTRY.sub(_directive, source[0])


def escape_bars(
    app: Sphinx, kind: str, name: str, thing: object, options: object, lines: list[str]
) -> None:
    """In a docstring |L| is a length, and no substitution."""
    lines[:] = [line.replace("|", r"\|") for line in lines]


def setup(app: Sphinx) -> None:
    app.connect("source-read", expand_entries)
    app.connect("autodoc-process-docstring", escape_bars)
