"""A run that outlasts its job goes on in the next, with the bits of an uninterrupted one."""

import random
import shutil
import time
from pathlib import Path

import pytest
from harness import (
    CHECKPOINTS,
    STARTED,
    assert_mentions,
    assert_same_results,
    count_done,
    files_here,
    mpirun,
    pnsurvey,
    read,
    seconds_saved,
    wait_until,
)
from samples import CHAOTIC, write_survey


def test_runs_finish_over_many_jobs_on_changing_ranks(stop_soon, long_runs):
    rng = random.Random(1)
    survey = long_runs(3)
    write_survey(survey.keys)
    jobs = 1
    while stop_soon("--threads", rng.randint(1, 2), ranks=rng.choice([0, 0, 2, 3])).returncode:
        jobs += 1
        assert jobs < 40
        assert len(list(CHECKPOINTS.iterdir())) <= 6
    assert jobs > 1
    assert_same_results(read(), survey.results)
    assert files_here() == ["survey.h5", "survey.toml"]


def test_so_does_a_reference(stop_soon, long_runs):
    keys = long_runs(3).keys
    write_survey(keys, py=0.4, global_error=True, t_end=keys["t_end"] / 40)
    pnsurvey("run", "survey.toml", "-o", "whole.h5")
    assert "0 of 1 reference solution saved, and 1 more part-way" in stop_soon(seconds=0.3).err
    assert any(stop_soon().returncode == 0 for _ in range(40))
    assert_same_results(read(), read("whole.h5"))


def test_a_killed_job_goes_on_from_what_it_saved_by_itself(start, stop_soon, long_runs):
    rng = random.Random(2)
    survey = long_runs(18, py=0.4)
    write_survey(survey.keys)
    saved = 0
    for ranks in (0, 2):
        job = start("run", "survey.toml", "--threads", 1, launcher=mpirun(ranks))
        job.read_until(STARTED)
        wait_until(lambda: seconds_saved() > saved or count_done(), "a checkpoint")  # noqa: B023
        time.sleep(rng.uniform(0, 0.5))
        job.kill_all()
        at_the_kill = seconds_saved()
        assert at_the_kill > saved
        # A run that began again would now be saved with a moment's work.
        stop_soon("--threads", 1, seconds=0.3)
        saved = seconds_saved()
        assert saved >= at_the_kill
    pnsurvey("run", "survey.toml", timeout=200)  # as long as the uninterrupted survey is given
    assert_same_results(read(), survey.results)


def test_torn_checkpoints_cost_only_time(stop_soon, long_runs):
    rng = random.Random(3)
    survey = long_runs(1.5)
    write_survey(survey.keys)
    stop_soon("--threads", 1, seconds=0.4)
    (file,) = CHECKPOINTS.iterdir()
    whole = file.read_bytes()
    shutil.copy("survey.h5", "unfinished.h5")

    def flipped(at):
        return whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]

    middle = len(whole) // 2
    for damaged in (
        whole[: rng.randrange(middle, len(whole))],
        whole[:middle] + bytes(len(whole) - middle),
        flipped(rng.randrange(200)),
        flipped(rng.randrange(middle, len(whole))),
        b"\xff" * 9,
    ):
        shutil.copy("unfinished.h5", "survey.h5")
        CHECKPOINTS.mkdir(exist_ok=True)
        file.write_bytes(damaged)
        pnsurvey("run", "survey.toml", "--threads", 1)
        assert_same_results(read(), survey.results)
        assert not CHECKPOINTS.exists()


@pytest.mark.parametrize("other", [["--set", "s1x=0.2"], ["--simd", "scalar"]], ids=str)
def test_checkpoints_of_another_survey_or_arithmetic_are_not_used(stop_soon, long_runs, other):
    survey = long_runs(1.5)
    write_survey(survey.keys)
    stop_soon("-o", "other.h5", "--threads", 1, *other, seconds=0.4)
    pnsurvey("run", "survey.toml", "--max-wall-time", 0, code=75)
    shutil.rmtree(CHECKPOINTS, ignore_errors=True)
    Path("other.h5.checkpoints").rename(CHECKPOINTS)
    (warning,) = pnsurvey("run", "survey.toml").warnings
    assert_mentions(warning, "saved part-way by another", "afresh")
    assert_same_results(read(), survey.results)


def test_overwriting_forgets_them(stop_soon):
    write_survey(CHAOTIC, t_end=1e12)
    stop_soon()
    assert seconds_saved() > 0
    pnsurvey("run", "survey.toml", "--overwrite", "--max-wall-time", 0, code=75)
    assert not CHECKPOINTS.exists()


def test_short_runs_are_never_saved_part_way(stop_soon):
    write_survey(py={"from": 0.16, "to": 0.2, "count": 10**6}, t_end=4000)
    assert stop_soon().returncode == 75
    assert files_here() == ["survey.h5", "survey.toml"]


def test_a_folder_that_cannot_be_made_gets_a_warning(stop_soon):
    write_survey(CHAOTIC, t_end=1e12)
    CHECKPOINTS.write_text("not ours")
    job = stop_soon()
    assert_mentions(job.warnings[0], "runs in flight are not being saved", CHECKPOINTS)
    assert "part-way" not in job.err
    assert CHECKPOINTS.read_text() == "not ours"
