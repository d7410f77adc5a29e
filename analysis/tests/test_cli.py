import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from surveys import edited

from pnsurvey import Status, open_survey

SCRIPT = Path(sys.executable).with_name("pnsurvey-analyze")


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("grid", "map"),
        ("grid", "map -q status"),
        ("grid", "map -q final_qz --x py --limits -1 1"),
        ("population", "map"),
        ("population", "profile --x qx"),
        ("bare", "profile"),
        ("single", "history"),
        ("single", "orbit"),
        ("methods", "convergence"),
        ("methods", "efficiency"),
        ("methods", "lambda --select step=8"),
    ],
)
def test_a_figure_is_named_after_the_file_by_default(request, analyze, name, command):
    verb, *options = command.split()
    assert analyze(verb, request.getfixturevalue(name), *options).out == f"results_{verb}.png\n"
    assert Path(f"results_{verb}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "mark"), [("a.pdf", b"%PDF"), ("a.SVG", b"<svg")])
def test_the_format_follows_the_name(grid, analyze, name, mark):
    analyze("map", grid, "-o", name)
    assert mark in Path(name).read_bytes()[:300]


@pytest.mark.parametrize(
    ("name", "command", "advice"),
    [
        ("bare", "map", "two keys with several values"),
        ("bare", "profile -q fli", "chaos = true"),
        ("bare", "profile -q sali", "sali = true"),
        ("bare", "profile -q global_error", "global_error = true"),
        ("bare", "history", "samples = N"),
        ("bare", "export --histories -o out.csv", "samples = N"),
        ("bare", "orbit", "trajectory = true"),
        ("bare", "rates", "trajectory = true"),
        ("bare", "convergence", "several values of step"),
        ("bare", "lambda", "several values of flow_lambda"),
        ("bare", "units --total-mass 1", "--select c=3"),
        ("single", "units --total-mass -1", "total_mass must be a positive"),
        ("single", "history -q r_min", "there are: energy_error"),
        ("single", "orbit --x r", "no component 'r'"),
        ("single", "profile", "single run"),
        ("methods", "map", "--select flow_lambda=0"),
        ("methods", "history", "--select step=0.5"),
        ("methods", "rates", "--select method=IRK4"),
        ("methods", "convergence -q fli", "--quantity global_error"),
        ("grid", "map -q mengo", "did you mean megno"),
        ("grid", "map -q final_state", "one number per run"),
        ("grid", "map --x pz", "there are: qx, py"),
        ("grid", "map --x qx --y qx", "both qx"),
        ("grid", "map --limits 3 1", "LOW < HIGH"),
        ("grid", "map -q energy --log --select py=0.37,0.4 --select qx=8:9", "no positive value"),
        ("grid", "map -o map.gif", ".png, .pdf, .svg"),
        ("grid", "map -o absent/map.png", "no folder absent"),
        ("grid", "summary -o summary.png", "not a picture"),
        ("grid", "summary -o .", "Is a directory"),
        ("grid", "summary --select qx", "not KEY=VALUE"),
        ("grid", "summary --select qx=7", "the nearest is 8"),
        ("grid", "summary --max-energy-error nan", "must be positive"),
        ("grid", "draw", "invalid choice"),
    ],
)
def test_a_bad_request_exits_with_2_and_says_what_to_change(
    request, analyze, name, command, advice
):
    verb, *options = command.split()
    assert advice in analyze(verb, request.getfixturevalue(name), *options, code=2).err
    assert not list(Path().iterdir())


def test_a_title_is_taken_as_it_is_typed(grid, analyze):
    analyze("map", grid, "--title", r"$\unknown$ 5%", "-o", "map.svg")
    assert r"$\unknown$ 5%" in Path("map.svg").read_text(encoding="utf-8")


def test_the_selection_that_a_message_offers_works(methods, analyze):
    offer = analyze("orbit", methods, code=2).err.split("for instance ")[1].split(" (")[0]
    analyze("orbit", methods, *shlex.split(offer))
    assert Path("results_orbit.png").exists()


def test_results_are_never_overwritten(single, analyze, tmp_path):
    path = edited(single, tmp_path, lambda file: None)
    assert "holds results" in analyze("export", path, "-o", path, code=2).err
    assert int(open_survey(path)["status"]) == Status.ok


def test_a_file_with_nothing_finished(methods, analyze, tmp_path):
    def reset(file):
        file["status"][...] = Status.pending

    path = edited(methods, tmp_path, reset)
    assert "unfinished" in analyze("summary", path).out
    assert "still pending" in analyze("convergence", path, code=2).err
    analyze("map", path, "--select", "flow_lambda=0")
    analyze("report", path)
    assert "still pending" in Path("results_report.html").read_text(encoding="utf-8")


def test_the_installed_command_can_be_piped_into_head(single):
    command = [SCRIPT, "export", single, "--histories"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.read(5) == b"time,"
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0
