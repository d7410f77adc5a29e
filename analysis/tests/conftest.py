"""Fixtures that run the real engine, and the command line in this process."""

import subprocess
from types import SimpleNamespace

import pytest
import tomli_w
from surveys import CHAOTIC, ENGINE, PAPER, span

from pnsurvey.cli.main import main
from pnsurvey.plots.canvas import panels


@pytest.fixture(scope="session")
def write_survey(tmp_path_factory):
    """Writes a survey, with sections merged into those of a base; a key set to None is removed."""

    def write(base, table=None, **changes):
        sections = {}
        for name in {**base, **changes}:
            merged = base.get(name, {}) | changes.get(name, {})
            sections[name] = {key: value for key, value in merged.items() if value is not None}
        path = tmp_path_factory.mktemp("survey") / "survey.toml"
        path.write_text(tomli_w.dumps(sections))
        if table:
            path.with_name("table.csv").write_text(table)
        return path

    return write


@pytest.fixture(scope="session")
def run_file(tmp_path_factory):
    """Runs a survey file and returns the path of its results."""
    assert ENGINE.is_file(), f"no engine at {ENGINE}: build it, or set PNSURVEY"

    def run(path, *options):
        results = tmp_path_factory.mktemp("results") / "results.h5"
        command = [ENGINE, "run", path, "-o", results, "--quiet", *options]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return results

    return run


@pytest.fixture(scope="session")
def run_survey(write_survey, run_file):
    return lambda base, **changes: run_file(write_survey(base, **changes))


@pytest.fixture
def analyze(capsys, tmp_path, monkeypatch):
    """Runs pnsurvey-analyze in an empty folder and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        try:
            result = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            result = stop.code
        out, err = capsys.readouterr()
        assert result == code, err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def ax():
    return panels()[1][0]


@pytest.fixture(scope="session")
def grid(run_survey):
    """Two dimensions, with runs that are chaotic, regular, plunged and escaped."""
    return run_survey(
        CHAOTIC,
        orbit={"qx": span(8, 12, 9), "py": [0.05, 0.37, 0.4, 0.8]},
        integration={"escape_radius": 300, "plunge_radius": 3, "step": 4},
        diagnostics={"sali": True},
    )


@pytest.fixture(scope="session")
def methods(run_survey):
    """Methods, λ and steps on the paper's orbit, with every history."""
    return run_survey(
        PAPER,
        integration={
            "method": ["IRK4", "FCRK4", "FCRK6", "Semi2"],
            "flow_lambda": [0, 0.5, 1],
            "step": [0.5, 1, 2, 4, 8, 16, 32],
        },
        diagnostics={"global_error": True, "samples": 10, "trajectory": True},
    )


@pytest.fixture(scope="session")
def single(run_survey):
    """One run, so that its datasets have no dimension, with a dense trajectory."""
    return run_survey(PAPER, diagnostics={"samples": 400, "trajectory": True})


@pytest.fixture(scope="session")
def bare(run_survey):
    """One dimension and no optional dataset."""
    return run_survey(
        PAPER, binary={"c": span(3, 300, 12, scale="log")}, diagnostics={"chaos": False}
    )


@pytest.fixture(scope="session")
def population(run_survey):
    return run_survey(
        PAPER,
        table="qx,py\n25,0.18\n30,0.17\n20,0.2\n25,0.001\n",
        orbit={"table": "table.csv", "qx": None, "py": None},
    )


@pytest.fixture(scope="session")
def lost_reference(run_survey):
    """A chaotic orbit, followed until the reference has lost it."""
    return run_survey(
        CHAOTIC,
        integration={"step": [1, 2], "t_end": 2e4},
        diagnostics={"global_error": True, "samples": 60},
    )


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder, with the engine under test as the one that the package finds."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PNSURVEY", str(ENGINE))
    return tmp_path
