"""Ranks on nodes of their own, one of which dies or leaves the network in mid-survey."""

import os
from pathlib import Path

import pytest
from harness import (
    PENDING,
    STARTED,
    assert_done_runs_are_right,
    assert_mentions,
    assert_same_results,
    count_done,
    files_here,
    pnsurvey,
    read,
    wait_until,
)
from private_network import PrivateNetwork
from samples import span, write_survey


@pytest.fixture
def network(tmp_path_factory):
    made = PrivateNetwork(tmp_path_factory.mktemp("network"))
    yield made
    made.daemons.kill_all()


@pytest.fixture
def job(start, network, lengthy):
    """A job on three nodes that has saved its first results."""
    # On one CPU it lasts as long on any machine.
    launcher = ["taskset", "-c", min(os.sched_getaffinity(0)), *network.launcher()]
    options = ["--threads", 1, "--stop-file", "halt"]
    started = start("run", write_survey(lengthy.keys), *options, launcher=launcher, env=network.env)
    assert "3 ranks" in started.read_until(STARTED).err
    wait_until(count_done, "a result")
    return started


@pytest.mark.parametrize("io", ["ompio", "^ompio"])
def test_two_nodes_give_the_bits_of_one(network, io):
    pnsurvey("run", write_survey(py=span(0.16, 0.2, 200), global_error=True, t_end=100))
    launcher = network.launcher(["node1", "node2", "node2"])
    env = network.env | {"OMPI_MCA_io": io}
    done = pnsurvey("run", "survey.toml", "-o", "two.h5", "--quiet", launcher=launcher, env=env)
    assert done.err == ""
    assert_same_results(read("two.h5"), read())
    assert files_here() == ["survey.h5", "survey.toml", "two.h5"]


def assert_continues(network, nodes, expected):
    assert_done_runs_are_right(expected)
    before = read()
    pnsurvey("run", "survey.toml", launcher=network.launcher(nodes), env=network.env)
    assert_same_results(read(), expected)
    # A run that was computed again would have taken another time.
    done = before["status"] != PENDING
    assert (read()["cpu_seconds"][done] == before["cpu_seconds"][done]).all()
    assert files_here() == ["survey.h5", "survey.toml"]


@pytest.mark.parametrize(
    ("dead", "others"), [("node1", ["node2", "node3"]), ("node2", ["node1", "node3"])]
)
def test_the_death_of_a_node_s_processes_ends_the_job(network, job, lengthy, dead, others):
    saved = count_done()
    network.signal_all(dead, "KILL")
    # Open MPI 5 then exits with 0.
    assert "is complete" not in job.finish(None).err
    wait_until(lambda: all(map(network.is_empty, others)), "the other ranks' end")
    assert saved <= count_done() < read()["status"].size
    assert_continues(network, others, lengthy.results)


def test_a_job_outlasts_a_break_in_the_network(network, job, lengthy):
    network.set_link("node2", "down")
    saved = count_done()
    wait_until(lambda: count_done() > saved, "results during the break")
    assert job.poll() is None
    network.set_link("node2", "up")
    job.finish(0)
    assert_same_results(read(), lengthy.results)


def test_a_node_that_is_cut_off_is_named_and_does_no_harm_when_it_returns(network, job, lengthy):
    # Frozen, it cannot reach the file system either.
    network.set_link("node2", "down")
    network.signal_all("node2", "STOP")
    saved = count_done()
    wait_until(lambda: count_done() > saved, "the other ranks' results")
    Path("halt").touch()
    job.read_until("another rank does not answer")
    (warning,) = job.warnings
    assert_mentions(warning, "rank 1 has not answered", "same command")
    job.kill_all()  # the launcher would wait for the node
    Path("halt").unlink()
    assert count_done() < read()["status"].size
    assert_continues(network, ["node1", "node3"], lengthy.results)

    network.set_link("node2", "up")
    network.signal_all("node2", "CONT")
    wait_until(lambda: network.is_empty("node2"), "the end of the rank that was cut off")
    assert_same_results(read(), lengthy.results)
    assert files_here() == ["survey.h5", "survey.toml"]
