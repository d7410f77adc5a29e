"""`pnsurvey-analyze examples`, and its copies away from the checkout."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from surveys import ENGINE, ROOT

from pnsurvey.driving import installation
from pnsurvey.examples.index import EXAMPLES

JOBS = ROOT / "jobs"


def files_under(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {str(path.relative_to(folder)) for path in files}


def test_the_list_has_every_job(analyze):
    assert set(re.findall(r"(?m)^(\w+)  ", analyze("examples").out)) == set(EXAMPLES)
    listed = {name for example in EXAMPLES.values() for name in example.files}
    assert listed == files_under(JOBS) - {"quickstart"}


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_copy_has_the_files_that_it_names(analyze, name):
    analyze("examples", name)
    copied = files_under(Path("jobs"))
    code = "".join(Path("jobs", file).read_text(encoding="utf-8") for file in copied)
    named = re.findall(r'(?:\$jobs/|table = "|with_name\(")([\w./]+\.\w+)"', code)
    assert set(map(os.path.basename, named)) <= set(map(os.path.basename, copied))


@pytest.mark.parametrize("name", ["mercury.toml", "merger_times"])
def test_a_copy_runs_by_the_commands_that_are_printed(analyze, name):
    commands = analyze("examples", name, "-o", "my jobs").out.partition("To run it:")[2]
    Path("bin").mkdir()
    Path("bin/pnsurvey").symlink_to(ENGINE)
    path = os.pathsep.join(["bin", str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = {key: value for key, value in os.environ.items() if key != "PNSURVEY"}
    done = subprocess.run(
        ["bash", "-ec", commands], env=environment | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "42.98" in done.stdout or Path("results/merger_times/merger_times.png").is_file()


def test_it_replaces_nothing_that_was_changed(analyze):
    analyze("examples", "population")
    analyze("examples", "population")
    Path("jobs/population.toml").unlink()
    Path("jobs/population.csv").write_text("mine")
    assert "population.csv: differs" in analyze("examples", "population", code=2).err
    assert files_under(Path("jobs")) == {"population.csv"}
    assert Path("jobs/population.csv").read_text() == "mine"
    assert "did you mean mercury?" in analyze("examples", "mercuri", code=2).err
    assert "name the example" in analyze("examples", "-o", "there", code=2).err


def test_the_analysis_alone_takes_them_from_the_engine_s_installation(analyze, monkeypatch):
    monkeypatch.setattr(installation, "CHECKOUT", Path.cwd())
    Path("usr/bin").mkdir(parents=True)
    Path("usr/bin/pnsurvey").touch(0o755)
    monkeypatch.setenv("PNSURVEY", "usr/bin/pnsurvey")
    assert "usr/bin has none" in analyze("examples", "mercury", code=2).err
    Path("usr/share/pnsurvey").mkdir(parents=True)
    Path("usr/share/pnsurvey/jobs").symlink_to(JOBS)
    analyze("examples", "mercury")
    assert files_under(Path("jobs")) == {"mercury.toml"}
