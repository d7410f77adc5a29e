"""The ready jobs, run as they are shipped."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from surveys import ENGINE, ROOT

from pnsurvey import Binary, Status, fit_order, merger_time, open_survey, select, summarize

JOBS = ROOT / "jobs"
BINARIES = {
    "mercury": Binary(1 / 6023600, 1, 87.969256, 0.20563593),
    "double_pulsar": Binary(1.248868, 1.338185, 0.1022515592973, 0.087777023),
}


def run_script(name, *arguments):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PNSURVEY": str(ENGINE), "PATH": path}
    command = [JOBS / name, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("name", BINARIES)
def test_a_real_binary_has_the_keys_of_its_masses_and_period(name):
    job = tomllib.loads((JOBS / f"{name}.toml").read_text(encoding="utf-8"))
    for section, keys in BINARIES[name].survey_keys().items():
        for key, value in keys.items():
            exact = isinstance(value, str)
            assert job[section][key] == (value if exact else pytest.approx(value, rel=1e-14))


@pytest.mark.parametrize(
    ("name", "unit", "expected"),
    [
        ("mercury", "arcsec/century", {"periastron advance": 42.98}),
        (
            "double_pulsar",
            "(?:deg/yr|s/s)",
            {
                "periastron advance": 16.899,
                "precession of spin 1": 5.074,
                "orbital decay dP/dt": -1.24781e-12,
            },
        ),
    ],
)
def test_a_real_binary_precesses_as_in_the_sky(run_file, analyze, name, unit, expected):
    mass = BINARIES[name].units.total_mass
    table = analyze("rates", run_file(JOBS / f"{name}.toml"), "--total-mass", mass).out
    for rate, value in expected.items():
        measured, uncertainty = re.search(rf"{rate} +(\S+) +(\S+) +{unit}", table).groups()
        assert float(measured) == pytest.approx(value, rel=1e-3)
        assert float(uncertainty) < 1e-3 * abs(value)


def test_the_paper_is_reproduced_over_an_earlier_result(tmp_path):
    folder = tmp_path / "my paper"
    folder.mkdir()
    (folder / "convergence.h5").write_text("left by an earlier run")
    done = run_script("reproduce_paper", folder)
    assert done.returncode == 0, done.stderr
    for number in range(1, 7):
        assert (folder / f"figure{number}.png").stat().st_size > 10_000
        assert (folder / f"figure{number}.pdf").stat().st_size > 10_000
    for number in (1, 2):
        seconds = pd.read_csv(folder / f"table{number}.csv", index_col="method")
        assert seconds.shape == (6, 5)
        assert seconds.notna().all(axis=None)
    assert "nan" not in (folder / "tables.md").read_text(encoding="utf-8")
    survey = open_survey(folder / "convergence.h5")
    assert survey.attrs["spin_variables"] == "canonical"
    for c in survey["c"].values:
        for method in survey["method"].values:
            order = fit_order(select(survey, c=c, method=method)).order
            assert order == pytest.approx(int(method[-1]), abs=0.1)


@pytest.mark.parametrize(
    "name", ["reproduce_paper", "spin_tilts", "chaos_before_merger", "merger_times"]
)
def test_a_script_refuses_options_that_it_does_not_know(name):
    done = run_script(name, "--fast")
    assert (done.returncode, done.stderr.split()[:2]) == (2, ["usage:", f"jobs/{name}"])


def test_the_convention_changes_the_chaos_over_the_spin_tilts(run_file):
    coarse = [f"--set=tilt{body}={{from = 0.3, to = 2.8, count = 6}}" for body in (1, 2)]
    paper, physical = (
        summarize(
            open_survey(run_file(JOBS / "spin_tilts.toml", *coarse, f'--set=precession="{p}"'))
        )
        for p in ("paper", "physical")
    )
    assert paper.inaccurate == physical.inaccurate == 0
    assert paper.chaotic_fraction > 0.25
    assert physical.chaotic_fraction < 0.05


def test_chaos_has_no_time_to_show_before_the_merger(here):
    text = (JOBS / "chaos_before_merger.toml").read_text(encoding="utf-8")
    Path("coarse.toml").write_text(re.sub(r"count = \d+", "count = 7", text), encoding="utf-8")
    command = [sys.executable, JOBS / "chaos_before_merger.py", "coarse.toml", here]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert 0 < float(re.search(r"and (\S+) at most", done.stdout)[1]) < 0.3
    assert (here / "chaos_before_merger.png").stat().st_size > 10_000
    inspiral = open_survey("inspiral.h5")
    assert (inspiral["status"] == Status.plunged).all()
    widest_circle = select(inspiral, semi_major_axis=30, eccentricity=0)
    assert 0.6 < widest_circle["t_final"] / merger_time(widest_circle) < 1
