"""What starting costs, by the modules that get imported."""

import subprocess
import sys

import pytest

import pnsurvey

HELP = """
import contextlib
from pnsurvey.cli.main import build_parser, main

commands = build_parser()._subparsers._group_actions[0].choices
for words in ([], *([command] for command in commands)):
    with contextlib.suppress(SystemExit):
        main([*words, "--help"])
"""


def imported_by(script):
    """What it prints, and the modules that it adds to those of Python's own start."""
    script = f"import sys\nbefore = set(sys.modules)\n{script}\nprint(*set(sys.modules) - before)"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    printed, _, modules = done.stdout.rstrip().rpartition("\n")
    return printed, set(modules.split())


def test_help_imports_no_library():
    printed, modules = imported_by(HELP)
    assert "--max-energy-error" in printed
    assert {name.partition(".")[0] for name in modules} - sys.stdlib_module_names == {"pnsurvey"}


def test_a_summary_imports_nothing_for_figures_catalogues_or_runs(single):
    script = f"from pnsurvey.cli.main import main; main(['summary', {str(single)!r}])"
    printed, modules = imported_by(script)
    assert "Status of 1 runs" in printed
    assert not modules & {"matplotlib", "jinja2", "pnsurvey.catalogue", "pnsurvey.driving"}


def test_every_name_is_there_on_first_use():
    printed, modules = imported_by(
        "import pnsurvey; print('run' in dir(pnsurvey), pnsurvey.schema.Status.ok.name)\n"
        "from pnsurvey import *; print(open_survey.__name__)"
    )
    assert printed.split() == ["True", "ok", "open_survey"]
    assert not modules & {"matplotlib", "astropy", "mpi4py"}
    with pytest.raises(AttributeError, match="opn_survey"):
        pnsurvey.opn_survey  # noqa: B018
