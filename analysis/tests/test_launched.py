"""`run` inside an MPI job, and its check of the file that it returns."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from surveys import KEPLER, QUIET, span

import pnsurvey
from pnsurvey import EngineError, SurveyError, SurveyWarning
from pnsurvey.driving.launching import engine_environment, launcher_command

pytestmark = pytest.mark.usefixtures("here")
EACH_RANK = f"""
import os, pathlib, pnsurvey

rank = int(os.environ.get("OMPI_COMM_WORLD_RANK") or os.environ["PMI_RANK"])
def run(a, **options):
    results = pnsurvey.run({KEPLER}, semi_major_axis=a + rank, progress=False, **options)
    return round(float(results.r_max))

found = [run(100, output=f"rank{{rank}}.h5", overwrite=True)]
if "OMPI_COMM_WORLD_RANK" in os.environ:  # the library that mpi4py takes
    from mpi4py import MPI
found += [run(200), run(300, ranks=2)]
pathlib.Path(f"found{{rank}}").write_text(str(found))
"""
SRUN = {
    "SLURM_JOBID": "7",
    "SLURM_STEP_ID": "0",
    "SLURM_STEP_NUM_TASKS": "4",
    "SLURM_NTASKS": "4",
    "SLURM_PROCID": "3",
    "SLURM_NODELIST": "node[1-2]",
}


def test_each_rank_of_mpirun_gets_its_own_engine(monkeypatch):
    pnsurvey.run(KEPLER, "rank1.h5", semi_major_axis=999, **QUIET)
    Path("each.py").write_text(EACH_RANK)
    monkeypatch.setenv("OMPI_MCA_rmaps_base_oversubscribe", "1")
    command = pnsurvey.driving.engine.launch_command(Path(sys.executable), 2)
    done = subprocess.run([*command, "each.py"], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert Path("found0").read_text() == "[100, 200, 300]"
    assert Path("found1").read_text() == "[101, 201, 301]"


@pytest.mark.parametrize(
    "variables",
    [
        {"PMI_RANK": "1", "PMI_SIZE": "2", "PMI_FD": "9", "MPI_LOCALNRANKS": "2"},
        SRUN,
        SRUN | {"PMIX_RANK": "3", "PMIX_NAMESPACE": "slurm.pmix.7.0"},
    ],
)
def test_other_launchers_variables_do_not_reach_the_engine(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert float(pnsurvey.run(KEPLER, semi_major_axis=100).r_max) == pytest.approx(100)
    with pytest.raises(EngineError, match="above 0"):
        pnsurvey.run(KEPLER, semi_major_axis=-1)


def test_a_caller_keeps_its_settings_and_only_a_lone_one_its_allocation(monkeypatch):
    kept = {"SLURM_JOB_ID": "7", "SLURM_CPUS_PER_TASK": "1", "OMPI_MCA_btl": "tcp,self"}
    monkeypatch.setattr(os, "environ", SRUN | kept)
    assert engine_environment() == kept | {"OMP_NUM_THREADS": "1"}
    os.environ.update(SLURM_STEP_NUM_TASKS="1", PNSURVEY_LAUNCHER="srun")
    assert engine_environment(2)["SLURM_NODELIST"] == "node[1-2]"
    assert launcher_command(2) == ["srun", "-n", "2", "--overlap"]


def test_a_file_that_is_not_the_survey_is_never_returned():
    first = KEPLER | {"table": pd.DataFrame({"semi_major_axis": [100.0]}), "eccentricity": 0.5}
    pnsurvey.run(first, "old.h5", **QUIET)
    idle = shutil.which("true")
    for changes, message in [
        ({"c": 2}, "differs in c"),
        ({"c": span(1, 2, 3)}, "differs in c"),
        ({"terms": ["1pn"]}, "differs in terms"),
        ({"eccentricity": None}, "differs in eccentricity"),
        ({"escape_radius": 1e3}, "differs in escape_radius"),
        ({"overwrite": True}, "still holds the earlier survey"),
        ({"table": first["table"] * 2}, "differs in table"),
    ]:
        with pytest.raises(SurveyError, match=message):
            pnsurvey.run(first, "old.h5", engine=idle, **changes)


def test_a_launcher_that_reports_success_too_early_is_found_out(monkeypatch):
    survey = KEPLER | {"semi_major_axis": 100}
    with pytest.warns(SurveyWarning, match="stopped"):
        pnsurvey.run(survey, "early.h5", max_wall_time=0, **QUIET)
    monkeypatch.setenv("PNSURVEY_LAUNCHER", "true")
    with pytest.warns(SurveyWarning, match="still pending"):
        pnsurvey.run(survey, "early.h5", ranks=2, **QUIET)


def test_another_spelling_is_the_same_survey():
    first = {"c": span(1, 100, 3, scale="log"), "terms": ["so", "1pn"], "eccentricity": 0}
    first |= {"energy_tolerance": 1e-10, "mean_anomaly": 3.141592653589793, "chaos": True}
    second = {"c": [1, 10, 100], "terms": ["1pn", "so"], "samples": 0, "precession": "paper"}
    for name, spellings in (("a.h5", (first, second)), ("b.h5", (second, first))):
        for keys in spellings:
            results = pnsurvey.run(KEPLER | keys, name, semi_major_axis=100, **QUIET)
            assert results.sizes["c"] == 3
