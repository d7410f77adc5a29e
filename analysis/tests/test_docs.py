"""The code in the manual's pages, run as it is written."""

import json
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from surveys import ENGINE, ROOT

from pnsurvey import Status, Verdict, classify, lyapunov_time, open_survey


def code_blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run_python(page):
    names = {}
    exec("\n".join(code_blocks(page, "python")), names)
    plt.close("all")
    return names


def run_shell(script):
    commands = f'pnsurvey() {{ "{ENGINE}" "$@"; }}\n{script}'
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    done = subprocess.run(
        ["bash", "-ec", commands], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def run_commands(script, analyze):
    """Plain commands, with the analysis in this process, which saves a second each."""
    for line in script.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line)
        analyze(*arguments) if program == "pnsurvey-analyze" else run_shell(line)


def test_the_tutorial_ends_at_a_chaotic_orbit_and_its_spectrum(here):
    names = run_python("tutorial.md")
    before, after = ((classify(names[key]) == Verdict.undecided).sum() for key in ("first", "both"))
    assert after < before / 3
    orbit = names["orbit"]
    exponents = np.sort(orbit["lyapunov_spectrum"])
    assert exponents[-1] * float(lyapunov_time(orbit)) == pytest.approx(1, abs=0.2)
    assert -exponents[0] == pytest.approx(exponents[-1], rel=0.2)
    assert {path.stem for path in here.glob("*.png")} == {"first", "both", "orbit", "section"}
    verdicts = classify(names["orbits"])
    assert (verdicts == Verdict.chaotic).sum() >= 3
    assert (verdicts == Verdict.regular).sum() >= 10
    np.testing.assert_allclose(names["orbits"]["energy"], -0.06, rtol=1e-11)
    run_shell(
        "\n".join(block for block in code_blocks("real-binaries.md", "sh") if "waveform" in block)
    )
    assert (here / "spectrum.csv").stat().st_size > 10_000


def test_the_readme_s_survey_is_the_same_in_both_languages(here):
    (here / "survey.toml").write_text(code_blocks("../README.md", "toml")[0], encoding="utf-8")
    run_shell(code_blocks("../README.md", "sh")[1])
    assert (here / "survey.html").is_file()
    from_python = run_python("../README.md")["results"]
    assert (from_python["status"] == Status.ok).all()
    assert 0.1 < (classify(from_python) == Verdict.chaotic).mean() < 0.5
    np.testing.assert_allclose(open_survey("survey.h5")["r_min"], from_python["r_min"], rtol=1e-6)


def test_the_notebook_finds_that_a_spin_with_the_orbit_delays_the_merger(here):
    notebook = (ROOT / "docs/inspiral.ipynb").read_text(encoding="utf-8")
    assert not any(cell.get("outputs") for cell in json.loads(notebook)["cells"])
    as_markdown = runpy.run_path(str(ROOT / "scripts/manual/manual_notebook.py"))["as_markdown"]
    names = {}
    page = as_markdown(notebook, names)
    assert "All merged: True" in page
    assert page.count("data:image/png") == 2
    along, against = (names["seconds"].sel(tilt1=tilt) for tilt in (0, np.pi))
    assert (np.diff(along) > 0).all()
    assert (np.diff(against) < 0).all()
    # Newton's chirp from 20 Hz takes 0.85 s.
    assert float(along[0]) == pytest.approx(0.85, rel=0.25)


def test_the_page_on_running_and_following_up(here):
    names = run_python("python.md")
    assert names["finer"].sizes["py"] == 9
    run_shell("\n".join(code_blocks("python.md", "sh")))
    assert (here / "longer.table.csv").is_file()
    assert (here / "cell.toml").is_file()


def test_the_page_on_catalogues(here):
    (here / "pulsars.csv").write_text(code_blocks("catalogues.md", "csv")[0])
    printed = run_shell("\n".join(code_blocks("catalogues.md", "sh")))
    assert "J0737-3039A" in printed
    advance = re.search(r"periastron advance +(\S+) +\S+ +deg/yr", printed)[1]
    assert float(advance) == pytest.approx(4.2266 * (2.79 / 2.828) ** (2 / 3), rel=1e-3)


def test_the_pages_on_surveys_results_and_their_analysis(here, analyze):
    (here / "survey.toml").write_text(code_blocks("survey-file.md", "toml")[0], encoding="utf-8")
    for page in ("survey-file.md", "analysis.md"):
        run_commands("".join(code_blocks(page, "sh")), analyze)
    assert run_python("results-file.md")["megno"].count() == 64
    assert run_python("analysis.md")["regular"].sum() > 100
    assert {path.name for path in here.glob("*.pdf")} == {"chaos.pdf", "figures.pdf"}


def test_the_page_on_real_binaries(here, analyze):
    blocks = [block for block in code_blocks("real-binaries.md", "sh") if "waveform" not in block]
    run_commands("".join(blocks), analyze)
    assert run_python("real-binaries.md")["advance"] == pytest.approx(16.8993, rel=1e-3)
