"""The summary and the CSV export."""

import io

import numpy as np
import pandas as pd
import pytest
from surveys import edited

from pnsurvey import Status, Verdict, blocks, classify, export_csv, open_survey, select, summarize


def exported(survey, **options):
    text = io.StringIO()
    export_csv(survey, text, **options)
    # Python parses the numbers, because some versions of pandas lose their last digit.
    frame = pd.read_csv(io.StringIO(text.getvalue()), dtype=object)
    words = ("method", "status", "verdict")
    return frame.astype({name: float for name in frame.columns if name not in words})


@pytest.fixture(params=[7, 100_000], autouse=True)
def block_size(request, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_CELLS", request.param)


def test_the_summary_agrees_with_the_whole_arrays(grid):
    survey = open_survey(grid).load()
    summary = summarize(survey)
    ok = survey["status"] == Status.ok
    for status in Status:
        assert summary.statuses[status] == (survey["status"] == status).sum()
    assert 0 < summary.chaotic_fraction == (classify(survey) == Verdict.chaotic).sum() / ok.sum()
    errors = survey["energy_error_max"].where(ok)
    worst = errors.isel(errors.argmax(...))
    assert summary.worst["energy_error_max"].value == worst
    assert summary.worst["energy_error_max"].run == f"qx = {worst.qx:g}, py = {worst.py:g}"


def test_the_summary_says_why_short_runs_are_undecided(single):
    text = str(summarize(open_survey(single)))
    assert "100.0% are undecided" in text
    assert "fewer than 50 orbits: 1." in text


def test_the_summary_leaves_out_meaningless_global_errors(lost_reference):
    summary = summarize(open_survey(lost_reference))
    assert "global_error" not in summary.worst
    assert summary.unresolved_global_errors == 2


def test_the_export_has_a_row_for_each_run_with_every_digit(grid):
    survey = open_survey(grid)
    frame = exported(survey)
    expected = survey["fli"].to_dataframe().reset_index()
    pd.testing.assert_frame_equal(frame[["qx", "py", "fli"]], expected)
    assert list(frame["status"]) == [Status(code).name for code in survey["status"].values.flat]
    assert list(frame["verdict"]) == [Verdict(code).name for code in classify(survey).values.flat]
    final = survey["final_state"].sel(component="s2z").values.ravel()
    np.testing.assert_array_equal(frame["final_s2z"], final)


def test_the_export_of_histories_has_a_row_for_each_sample(methods):
    runs = select(open_survey(methods), flow_lambda=0.5, step="8,16", method="IRK4,FCRK4")
    frame = exported(runs, histories=True)
    assert len(frame) == 2 * 2 * 10
    run = select(runs, method="FCRK4", step=8)
    rows = frame.query("method == 'FCRK4' and step == 8")
    np.testing.assert_array_equal(rows["energy_error"], run["energy_error_history"])
    np.testing.assert_array_equal(rows["state_qy"], run["state_history"].sel(component="qy"))


def test_single_runs_and_tables_are_exported(single, population):
    assert list(exported(open_survey(single))["status"]) == ["ok"]
    assert list(exported(open_survey(population))["qx"]) == [25, 30, 20, 25]


def test_pending_runs_are_exported_empty(bare, tmp_path):
    def interrupt(file):
        file["status"][1] = Status.pending

    row = exported(open_survey(edited(bare, tmp_path, interrupt))).iloc[1]
    assert list(row.dropna().index) == ["c", "status"]
    assert row["status"] == "pending"


def test_text_stays_text_in_a_spreadsheet(methods):
    names = ["=1+1", 'a,"b"\nc', "-x", "@y"]
    runs = select(open_survey(methods), step=8, flow_lambda=0).assign_coords(method=names)
    frame = exported(runs)
    assert list(frame["method"]) == ["'=1+1", 'a,"b"\nc', "'-x", "'@y"]
    assert (frame["energy"] < 0).all()
