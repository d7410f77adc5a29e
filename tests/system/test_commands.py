"""check, info, --set, and what a run says."""

import os
import pty
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import (
    assert_mentions,
    assert_same_results,
    count_done,
    files_here,
    mpirun,
    pnsurvey,
    read,
    wait_until,
)
from samples import ENDLESS, span, write_survey


def fields(text):
    return dict(re.findall(r"^ *([\w ,]+?)(?:: +|  +)(.*)$", text, re.MULTILINE))


def test_help_and_version():
    assert re.fullmatch(r"pnsurvey \d+\.\d+\.\d+\n", pnsurvey("--version").out)
    assert_mentions(pnsurvey("--help").out, "run", "check", "info", "75")
    assert pnsurvey("--version", launcher=mpirun(2)).out.count("pnsurvey") == 1


def test_check_describes_the_survey_and_writes_nothing():
    write_survey(method=["irk4", "Semi4"], py=span(0.16, 0.2, 500), samples=20, trajectory=True)
    shown = fields(pnsurvey("check", "survey.toml", "--set", "step=[8, 16]").out)
    assert files_here() == ["survey.toml"]
    assert shown["method"] == "2 values: IRK4, Semi4"
    assert shown["step"] == "2 values: 8, 16"
    assert shown["py"].startswith("500 values: 0.16, ")
    assert shown["runs"] == "2000"
    assert re.match(r"[\d.e-]+ s on this processor", shown["estimated core time"])

    pnsurvey("run", "survey.toml", "--set", "step=[8, 16]")
    megabytes = float(shown["file size"].removesuffix(" MB"))
    assert megabytes * 1e6 == pytest.approx(Path("survey.h5").stat().st_size, rel=0.01)


def test_check_warns_of_runs_that_cannot_start():
    write_survey(py=1, step=None, steps_per_orbit=50)
    assert "could not start" in pnsurvey("check", "survey.toml").warnings[0]


def test_info_and_h5py_read_a_file_during_its_run(start):
    # The runs with the long step end at once, and the others never.
    write_survey(ENDLESS, terms=[], chaos=False, step=[1e11, 1], py=span(0.16, 0.2, 32))
    job = start("run", "survey.toml", "--threads", 1)
    wait_until(lambda: count_done() == 32, "the short runs")
    shown = fields(pnsurvey("info", "survey.h5").out)
    assert job.poll() is None
    assert shown["runs"] == "32 of 64 done (50%)"
    assert shown["pending"] == "32"
    assert shown["step"] == "2 values: 1e+11, 1"
    with h5py.File("survey.h5") as file:
        assert np.isnan(file["energy"][1]).all()


def test_overrides_equal_an_edited_file_and_the_stored_survey_repeats_them():
    overrides = ["step=[4,8]", "method=[irk4,Semi4]", "diagnostics.samples=2", "terms=[1pn]"]
    options = [word for override in ["step=1", *overrides] for word in ("--set", override)]
    pnsurvey("run", write_survey(), *options, launcher=mpirun(2))
    edits = {"step": [4, 8], "method": ["IRK4", "Semi4"], "samples": 2, "terms": ["1pn"]}
    pnsurvey("run", write_survey(path="edited.toml", **edits))
    assert_same_results(read(), read("edited.h5"))

    with h5py.File("survey.h5") as file:
        Path("stored.toml").write_text(file.attrs["survey"])
    pnsurvey("run", "stored.toml")
    assert_same_results(read(), read("stored.h5"))


def test_the_output_is_named_after_the_survey_in_the_current_folder():
    Path("input").mkdir()
    done = pnsurvey("run", write_survey(path="input/my map.v2.toml"))
    assert files_here() == ["input", "my map.v2.h5"]
    assert done.out == ""
    assert "5 ok" in done.err


def test_quiet_leaves_only_warnings_and_ranks_say_them_once():
    done = pnsurvey("run", write_survey(step=[8, 8]), "--quiet", launcher=mpirun(3))
    assert done.err.splitlines() == done.warnings
    assert ["more than once" in warning for warning in done.warnings] == [True]


def test_statistics_keep_their_fields():
    done = pnsurvey("run", write_survey(), "--quiet", "--statistics")
    pattern = (
        r"pnsurvey: statistics: lanes_busy=[\d.]+ messages=\d+ writes=\d+ pass_seconds=[\d.]+\n"
    )
    assert re.fullmatch(pattern, done.err)


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_terminal_gets_a_bar(start, lengthy, ranks):
    screen, terminal = pty.openpty()
    job = start(
        "run",
        write_survey(lengthy.keys, qx=span(25, 26, 50)),
        launcher=mpirun(ranks),
        stderr=terminal,
    )
    os.close(terminal)
    shown = b""
    while not re.search(rb"\r\x1b\[K\[[#-]{20}\] \d+% \d+/\d+ runs, \d+ a second, .* left", shown):
        shown += os.read(screen, 1000)
    job.ask_to_stop()
    job.finish(75)
    os.close(screen)


def test_a_log_gets_plain_lines_from_one_rank(start):
    job = start("run", write_survey(ENDLESS), "--threads", 1, launcher=mpirun(2))
    job.read_until("0% 0/70 runs").ask_to_stop()
    assert job.finish(75).err.count("0% 0/70 runs") == 1
    assert "\x1b" not in job.err
