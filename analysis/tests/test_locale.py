"""Names in any script, in a locale that knows only ASCII."""

import os
import subprocess
import sys

import pytest

from pnsurvey.cli.main import main

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
SURVEY = """[binary]
c = 100
mass_ratio = 1
[orbit]
table = "süd.csv"
[integration]
orbits = 2
"""


@pytest.fixture
def named(here, run_file):
    table = "semi_major_axis,total_mass,name\n1,3,α\n2,3,β\n"
    (here / "süd.csv").write_text(table, encoding="utf-8")
    (here / "survey.toml").write_text(SURVEY, encoding="utf-8")
    return run_file(here / "survey.toml").rename(here / "größe.h5")


def printed(*arguments, **environment):
    command = [sys.executable, "-m", "pnsurvey", *arguments]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def test_arguments_paths_and_output_are_utf8(named):
    rows = printed("export", named.name, "--select", "name=β", **ASCII).splitlines()
    assert ["β" in row for row in rows] == [False, True]


def test_an_output_that_cannot_hold_a_name_gets_it_escaped(named, monkeypatch):
    with named.with_name("out.txt").open("w", encoding="latin-1") as output:
        monkeypatch.setattr(sys, "stdout", output)
        assert main(["units", named.name]) == 0
    assert "\\u03b1" in named.with_name("out.txt").read_text(encoding="latin-1")
