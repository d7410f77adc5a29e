"""Along flow_lambda, the cells of a method that ignores it are copies of the first."""

import re
import signal
from pathlib import Path

import numpy as np
import pytest
from harness import OK, PENDING, assert_same_results, count_done, mpirun, pnsurvey, read
from samples import span, write_survey


def assert_copies_are_right(results, methods=slice(None)):
    """Every cell that is done has the bits of its first λ."""
    done = results["status"][methods] != PENDING
    for name, values in results.items():
        if values.shape[: done.ndim] == results["status"].shape:
            copies = values[methods]
            first = np.broadcast_to(copies[:, :1], copies.shape)
            np.testing.assert_array_equal(copies[done], first[done], err_msg=name)


def write_long_axis(count):
    keys = {"method": ["IRK4", "Semi4"], "py": span(0.16, 0.2, 3), "t_end": 40, "samples": 2}
    return write_survey(**keys, flow_lambda=span(0, 1, count))


@pytest.mark.parametrize("ranks", [0, 3])
def test_a_long_axis_is_written_in_blocks(ranks):
    done = pnsurvey("run", write_long_axis(40_000), "--statistics", launcher=mpirun(ranks))
    assert int(re.search(r"writes=(\d+)", done.err)[1]) < 500
    results = read()
    assert (results["status"] == OK).all()
    assert_copies_are_right(results)
    assert "already complete" in pnsurvey("run", "survey.toml").err


@pytest.mark.parametrize("count", [16, 17])
def test_few_and_many_copies_leave_a_method_that_uses_lambda_alone(count):
    keys = {"flow_lambda": span(0, 1, count), "t_end": 40}
    pnsurvey("run", write_survey(**keys, method=["IRK4", "FCRK4", "Semi4"]), launcher=mpirun(2))
    pnsurvey("run", write_survey(path="alone.toml", **keys))
    results = read()
    assert (results["status"] == OK).all()
    assert_copies_are_right(results, methods=[0, 2])
    np.testing.assert_array_equal(results["final_state"][1], read("alone.h5")["final_state"])


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 75), (signal.SIGKILL, -9)])
def test_the_copying_can_be_stopped_or_killed_and_continues(faults, number, code):
    run = ("run", write_long_axis(40_000), "--threads", 1)
    pnsurvey(*run, launcher=faults(LOG="log"))
    expected = read()
    events = len(Path("log").read_text().splitlines())
    Path("survey.h5").unlink()
    pnsurvey(*run, launcher=faults(SIGNAL_AT=events - 100, SIGNAL=int(number)), code=code)
    assert 6 < count_done() < expected["status"].size
    assert_copies_are_right(read())
    assert "continuing with 0 of 6 runs" in pnsurvey(*run, launcher=mpirun(2)).err
    assert_same_results(read(), expected)
