"""A formula on several ranks, in the survey's identity, and in checkpoints."""

from pathlib import Path

import h5py
import pytest
from harness import assert_mentions, assert_same_results, mpirun, pnsurvey, read
from samples import CHAOTIC, SMALL, survey_text, write_survey

FORMULA = "-A*exp(-r/reach)/r + B*LS1/r^4"


def write(base=SMALL, formula=FORMULA, parameters="A = [0.01, 0.02]\nB = 0.1\nreach = 9", **keys):
    text = survey_text(base, **keys).replace(
        "[binary]\n", f"[binary]\nextra_hamiltonian = '''{formula}'''\n"
    )
    Path("survey.toml").write_text(f"{text}\n[parameters]\n{parameters}\n")
    return "survey.toml"


def test_every_rank_has_the_formula_and_its_overrides():
    Path("table.csv").write_text("py,Reach\n" + "".join(f"0.17,{k}\n" for k in range(1, 200)))
    keys = {"py": None, "table": "table.csv"}
    pnsurvey("run", write(parameters="A = [0.01, 0.02]\nB = 0.1", **keys), "-o", "alone.h5")
    write(formula="1/r", parameters="B = 7", **keys)
    formula = "extra_hamiltonian=" + FORMULA.replace("+", "\n+")
    overrides = ["--set", "A=[0.01,0.02]", "--set", "parameters.B=0.1", "--set", formula]
    pnsurvey("run", "survey.toml", *overrides, launcher=mpirun(3))
    assert_same_results(read(), read("alone.h5"))
    assert len(set(read()["energy"].ravel())) == 2 * 199


def test_the_formula_and_its_parameters_are_the_survey():
    pnsurvey("run", write())
    write(
        formula=FORMULA.replace("*", "\n * "), parameters="reach = 9.0\nB = 0.1\nA = [0.01, 0.02]"
    )
    assert "already complete" in pnsurvey("run", "survey.toml").err
    assert_mentions(pnsurvey("run", write(), "--set", "B=0.2", code=2).error, "B is 0.1 there")
    other = write(formula=FORMULA + "*2")
    assert_mentions(pnsurvey("run", other, code=2).error, "extra_hamiltonian is -A*exp")
    assert_mentions(pnsurvey("run", write_survey(), code=2).error, "and not set here")


def test_no_name_of_the_file_can_be_a_parameter():
    switches = ("global_error", "sali", "spectrum", "trajectory", "frequencies", "radiation")
    overrides = [f"--set={key}=true" for key in switches]
    survey = write_survey(method=None, step=None, py=0.18, samples=1, t_end=10)
    pnsurvey("run", survey, *overrides, "--tag", "mine")
    with h5py.File("survey.h5") as file:
        names = {*file, *file.attrs}
    for name in sorted(names - {"c"}):
        write(formula=f"{name}/r", parameters=f"{name} = 1")
        assert_mentions(pnsurvey("check", "survey.toml", code=2).error, name, "clashes")


@pytest.mark.parametrize("name", ["energy", "R"])
def test_several_ranks_give_one_message(name):
    write(formula=f"{name}/r", parameters="energy = 1")
    assert name in pnsurvey("run", "survey.toml", launcher=mpirun(2), code=2).error


def test_a_stopped_run_goes_on_with_its_bits(stop_soon, long_runs):
    write(CHAOTIC, t_end=long_runs(1.5).keys["t_end"] / 2, py=0.4)
    pnsurvey("run", "survey.toml", "-o", "whole.h5", "--threads", 1)
    assert "more part-way" in stop_soon("--threads", 1, seconds=0.5).err
    pnsurvey("run", "survey.toml")
    assert_same_results(read(), read("whole.h5"))
