"""scripts/setup and jobs/quickstart, in a checkout with nothing to compile and a mock apt."""

import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from harness import ENGINE, ROOT, assert_mentions, command, count_done
from samples import span, write_survey

PROJECT = f"""
cmake_minimum_required(VERSION 3.20)
project(mock NONE)
if(NOT EXISTS $ENV{{MOCKS}}/found)
  message(FATAL_ERROR "no fmt")
endif()
add_custom_target(pnsurvey COMMAND ln -sf {ENGINE} pnsurvey)
"""

MOCKS = {
    "dpkg-query": 'for name; do [ "$name" = "${ABSENT:-}" ] || echo "installed $name"; done',
    "apt-get": 'echo "$*" >>"$MOCKS/apt.log"; [ -z "${OFFLINE:-}" ] && touch "$MOCKS/found"',
    "sudo": '[ "$1" != --non-interactive ] || shift; exec "$@"',
}


def write_script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


@pytest.fixture
def run(tmp_path):
    checkout, mocks = tmp_path / "a checkout", tmp_path / "mocks"
    for folder in ("scripts", "jobs"):
        shutil.copytree(ROOT / folder, checkout / folder)
    (checkout / "CMakeLists.txt").write_text(PROJECT)
    (checkout / "analysis").mkdir()
    shutil.copy(ROOT / "analysis/pyproject.toml", checkout / "analysis")
    write_script(checkout / ".venv/bin/python", 'echo "$*" >>"$MOCKS/python.log"')
    write_script(checkout / ".venv/bin/pnsurvey-analyze", f'{sys.executable} -m pnsurvey "$@"')
    for name, body in MOCKS.items():
        write_script(mocks / name, body)
    (mocks / "found").touch()
    settings = {"MOCKS": mocks, "PATH": f"{mocks}:{os.environ['PATH']}"}
    # One script here starts CMake, MPI and Python in turn, which a busy machine draws out.
    return lambda *words, code=0, **env: command(*words, env=settings | env, code=code, timeout=900)


def test_it_installs_only_what_is_missing(run):
    Path("mocks/found").unlink()
    run("a checkout/scripts/setup", ABSENT="libfmt-dev")
    assert Path("a checkout/build/pnsurvey").exists()
    logs = Path("mocks/apt.log").read_text(), Path("mocks/python.log").read_text()
    assert logs[0].endswith("--no-install-recommends libfmt-dev\n")
    assert re.search(r"a checkout/analysis\n.*compileall.*a checkout/analysis/src\n$", logs[1])

    run("a checkout/scripts/setup")
    assert (Path("mocks/apt.log").read_text(), Path("mocks/python.log").read_text()) == logs
    run("a checkout/scripts/setup", "--lint")
    assert "analysis[lint]\n" in Path("mocks/python.log").read_text()


def test_where_it_cannot_install_it_uses_what_cmake_finds_or_names_what_is_missing(run):
    run("a checkout/scripts/setup", ABSENT="libfmt-dev", OFFLINE=1)
    Path("mocks/found").unlink()
    done = run("a checkout/scripts/setup", ABSENT="libfmt-dev", OFFLINE=1, code=1)
    assert_mentions(done.err, "no fmt", "apt-get install libfmt-dev")


@pytest.mark.parametrize("generator", ["Unix Makefiles", "Ninja"])
def test_it_takes_over_a_build_folder_and_survives_a_move(run, generator):
    if generator == "Ninja" and not shutil.which("ninja"):
        pytest.skip("ninja is not installed")
    run("cmake", "-G", generator, "-S", "a checkout", "-B", "a checkout/build")
    run("a checkout/scripts/setup")
    Path("a checkout/build/pnsurvey").unlink()
    Path("a checkout").rename("moved")
    run("moved/scripts/setup")
    assert Path("moved/build/pnsurvey").exists()


def test_the_quickstart_draws_a_map_and_can_be_run_twice(run):
    write_survey(path="a checkout/jobs/chaos_map.toml", qx=span(24, 26, 3))
    results = Path("a checkout/results/quickstart")
    run("a checkout/jobs/quickstart")
    assert count_done(results / "chaos_map.h5") == 15
    (results / "chaos_map.png").unlink()
    assert "already complete" in run("a checkout/jobs/quickstart").err
    assert (results / "chaos_map.png").read_bytes().startswith(b"\x89PNG")
