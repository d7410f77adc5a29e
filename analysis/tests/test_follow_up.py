"""Writing the survey for some runs, and laying its results over the first."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from surveys import CHAOTIC, edited, span

import pnsurvey
from pnsurvey import Status, SurveyError, Verdict, classify, open_survey, overlay, select

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture(scope="module")
def short(run_survey):
    """Too short for most verdicts, with plunges."""
    orbit = {"qx": span(8, 10, 3), "py": [0.05, 0.34, 0.37, 0.4]}
    return run_survey(CHAOTIC, orbit=orbit, integration={"t_end": 4000, "plunge_radius": 2})


def test_undecided_runs_are_run_longer_and_laid_back(short, analyze, run_file):
    analyze("follow-up", short, "--verdict=undecided", "--set=t_end=2e4", "-o", "longer.toml")
    # As it would be carried to a cluster.
    moved = Path(shutil.copytree(".", Path("..", f"{Path.cwd().name} moved")))
    later = run_file(moved / "longer.toml")
    first = open_survey(short)
    undecided = (classify(first) == Verdict.undecided) & (first["status"] == Status.ok)
    assert 0 < open_survey(later).sizes["orbit"] == undecided.sum() < undecided.size
    laid, whole = overlay(first, open_survey(later)), pnsurvey.rerun(first, t_end=2e4)
    for name in ("megno", "status", "final_state"):
        np.testing.assert_array_equal(laid[name], whole[name].where(undecided, first[name]))
    np.testing.assert_array_equal(laid["followed_up"], undecided)
    assert (classify(laid) == Verdict.regular).sum() > (classify(first) == Verdict.regular).sum()
    for command in ("summary", "map", "report", "export"):
        analyze(command, short, "--overlay", later)
    rows = analyze("export", short, "--overlay", later, "--select=py=0.34", "--select=qx=10").out
    assert ",20000.0," in rows


def test_one_cell_is_followed_up_with_its_trajectory(short, analyze, run_file):
    changes = ["--set=samples=20", "--set=trajectory=true", "--set=method=IRK12", "--set=sali=true"]
    analyze(
        "follow-up", short, "--select=qx=8", "--select=py=0.4", *changes, "--unset=plunge_radius"
    )
    assert [path.name for path in Path().iterdir()] == ["results_follow-up.toml"]
    cell, first = open_survey(run_file("results_follow-up.toml")), open_survey(short)
    assert cell["megno"] == select(first, qx=8, py=0.4)["megno"]
    laid = overlay(first, cell)
    assert laid["followed_up"].sum() == laid["sali"].count() == 1
    assert ((classify(laid) == classify(first)) | (laid["followed_up"] == 1)).all()


def test_a_finer_map_shares_the_runs_of_the_first(short, analyze, run_file):
    analyze("follow-up", short, "--select=py=0.37:", "--refine=3", "-o", "finer.toml")
    finer = open_survey(run_file("finer.toml"))
    assert finer["status"].shape == (7, 4)
    np.testing.assert_array_equal(finer["fli"][::3, ::3], open_survey(short)["fli"][:, 2:])


def test_tables_and_methods_are_matched(population, methods):
    rows = open_survey(population)
    laid = overlay(rows, pnsurvey.rerun(rows.isel(orbit=[2, 0]), t_end=50, method="IRK8"))
    assert list(laid["t_final"].values[:3]) == [50, 1e4, 50]
    runs = select(open_survey(methods), flow_lambda=0.5, step="16:")
    later = pnsurvey.rerun(select(runs, method="FCRK6", step=32), t_end=64, global_error=False)
    laid = overlay(runs, later)
    assert laid["followed_up"].sum() == select(laid, method="FCRK6", step=32)["followed_up"] == 1
    assert laid["global_error"].isnull().sum() == 1


def test_pending_runs_replace_nothing(short, here):
    def interrupt(file):
        file["status"][1:] = Status.pending

    laid = overlay(open_survey(short), open_survey(edited(short, here, interrupt)))
    assert laid["followed_up"].sum() == 4
    assert (laid["status"] != Status.pending).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass_ratio": 2}, "its mass_ratio is 2"),
        ({"terms": []}, "its terms"),
        ({"py": [0.3, 0.31]}, "none of these runs"),
        ({"step": [1, 2]}, "several values of step"),
    ],
)
def test_other_binaries_are_not_laid_over(short, change, message):
    first = open_survey(short)
    with pytest.raises(SurveyError, match=message):
        overlay(first, pnsurvey.rerun(first, t_end=1, **change))


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--status escaped", "no run is selected"),
        ("--set tend=5", "did you mean t_end"),
        ("--set t_end=1,5", "not TOML"),
        ("--verdict undecided --refine 2", "rectangular"),
        ("-o out.h5", "must end in .toml"),
        ("-o mine.toml", "would destroy"),
    ],
)
def test_a_bad_follow_up_writes_nothing(short, analyze, options, advice):
    Path("mine.toml").write_text("[binary]\n")
    assert advice in analyze("follow-up", short, *options.split(), code=2).err
    assert [path.read_text() for path in Path().iterdir()] == ["[binary]\n"]
