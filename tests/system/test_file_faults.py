"""Full disks, failed writes, and files that are not ours."""

import os
import resource
from pathlib import Path

import h5py
import pytest
from harness import (
    ENGINE,
    PENDING,
    STARTED,
    assert_mentions,
    assert_same_results,
    command,
    count_done,
    files_here,
    mpirun,
    pnsurvey,
    read,
    unavailable,
)
from samples import span, write_survey


@pytest.mark.parametrize(
    ("fault", "rank", "io", "reason"),
    [
        ("WRITE", 0, "ompio", "quota"),
        ("WRITE", 1, "ompio", "quota"),
        ("WRITE", 1, "^ompio", "quota"),
        ("SYNC", 1, "ompio", "Input/output error"),
    ],
)
def test_a_failure_on_one_rank_ends_all_with_one_message(faults, lengthy, fault, rank, io, reason):
    launcher = mpirun(3) + faults(**{fault: rank})
    write_survey(lengthy.keys)
    done = pnsurvey("run", "survey.toml", launcher=launcher, env={"OMPI_MCA_io": io}, code=1)
    assert_mentions(done.error, "cannot write", "survey.h5", reason, "rank 1" if rank else "")
    results = read()
    assert (results["status"] == PENDING).any()
    assert_same_results(results, lengthy.results, where=results["status"] != PENDING)


def test_results_that_are_removed_during_the_run_are_missed(start, lengthy):
    job = start("run", write_survey(lengthy.keys), "--threads", 1).read_until(STARTED)
    Path("survey.h5").unlink()
    assert "survey.h5" in job.finish(1).error


@pytest.mark.parametrize("limit", [0, 5_000, 100_000])
def test_a_quota_met_while_the_file_is_made(limit):
    def set_limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    write_survey(py=span(0.16, 0.2, 2000))
    no_shared_memory = {"UCX_TLS": "self"}  # MPICH would meet the limit first, in a file of its own
    error = pnsurvey("run", "survey.toml", preexec_fn=set_limit, env=no_shared_memory, code=1).error
    assert_mentions(error, "cannot write", "survey.h5", "too large")
    assert files_here() == ["survey.toml"]


def on_own_disk(options, script, code):
    """Runs a shell script that alone sees a tmpfs on disk/."""
    private = ["unshare", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    Path("disk").mkdir()
    mount = f"mount -t tmpfs -o {options} tmpfs disk"
    if command(*private, "sh", "-c", mount, code=None).returncode != 0:
        unavailable("a private mount needs root or user namespaces")
    return command(
        *private,
        "sh",
        "-c",
        f'{mount} && run="$0 run survey.toml -o disk/out.h5" && {script}',
        ENGINE,
        code=code,
    )


def test_a_disk_that_is_too_small_is_refused_and_left_empty():
    write_survey(py=span(0.16, 0.2, 2000))
    done = on_own_disk("size=256k", "$run; code=$?; ls disk; exit $code", 2)
    assert_mentions(done.error, "not enough disk space", "py (2000)")
    assert done.out == ""


def test_a_disk_that_fills_after_the_file_is_made_does_no_harm():
    write_survey(py=span(0.16, 0.2, 2000))
    script = "{ $run --max-wall-time 0; cat /dev/zero > disk/filler; $run; }"
    done = on_own_disk("size=1m", script, 0)
    assert_mentions(done.err, "No space left", "2000 ok")


def test_a_read_only_disk():
    write_survey()
    assert_mentions(on_own_disk("ro", "$run", 1).error, "cannot write", "out.h5", "Read-only")


@pytest.mark.parametrize("output", ["absent/out.h5", "survey.toml/out.h5", "x" * 300])
def test_an_unwritable_path(output):
    done = pnsurvey("run", write_survey(), "-o", output, launcher=mpirun(2), code=1)
    assert_mentions(done.error, "cannot write", output)
    assert files_here() == ["survey.toml"]


def cut(path, keep):
    path.write_bytes(path.read_bytes()[:keep])


def make_foreign(path):
    with h5py.File(path, "w") as file:
        file["status"] = [1, 2]


def make_later(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2


def compress(path):
    with h5py.File(path, "r+") as file:
        file.create_dataset("energy", data=file.pop("energy")[()], compression="gzip")


SPOILED = {
    "empty": (lambda path: cut(path, 0), "cannot read"),
    "head only": (lambda path: cut(path, 600), "truncated"),
    "last byte missing": (lambda path: cut(path, -1), "truncated"),
    "text": (lambda path: path.write_text("my notes"), "cannot read"),
    "foreign": (make_foreign, "not a pnsurvey results file"),
    "later format": (make_later, "format_version 2"),
    "compressed": (compress, "compressed its dataset energy"),
}


@pytest.mark.parametrize("case", SPOILED)
def test_a_truncated_or_foreign_file_is_refused_and_untouched(case):
    spoil, cause = SPOILED[case]
    path = Path("survey.h5")
    pnsurvey("run", write_survey(), "--max-wall-time", 0, code=75)
    spoil(path)
    before = path.read_bytes()
    done = pnsurvey("run", "survey.toml", code=2)
    assert_mentions(done.error, "survey.h5", cause, "untouched")
    assert done.err == done.error + "\n"
    if case != "compressed":
        assert cause in pnsurvey("info", path, code=2).error
    assert path.read_bytes() == before
    assert files_here() == ["survey.h5", "survey.toml"]


def test_a_link_says_where_the_results_go():
    Path("scratch").mkdir()
    Path("survey.h5").symlink_to("scratch/results.h5")
    pnsurvey("run", write_survey())
    pnsurvey("run", "survey.toml", "--overwrite")
    assert Path("survey.h5").is_symlink()
    assert count_done("scratch/results.h5") == 5
