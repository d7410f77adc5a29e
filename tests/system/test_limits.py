"""Past a limit the refusal comes before any large allocation, and names the keys responsible."""

import resource
from pathlib import Path

import numpy as np
import pytest
from harness import OK, assert_mentions, files_here, pnsurvey, read
from samples import TABLE, span, survey_text, write_survey


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (200 << 20, 200 << 20))


def capped(*arguments, **options):
    return pnsurvey(*arguments, preexec_fn=cap_memory, **options)


PAST_A_LIMIT = {
    "axis": (survey_text(py=span(0.1, 0.2, 10**8 + 1)), ["py = ", "limit of 100000000"]),
    "runs": (
        survey_text(py=span(0.1, 0.2, 10**6), qx=span(20, 30, 10**6)),
        ["qx (1000000) x py (1000000)", "limit of 1e+11"],
    ),
    "runs that overflow": (
        survey_text(**dict.fromkeys(["qx", "qy", "qz", "px"], span(1, 2, 2**16)), py=0.2),
        ["px (65536)", "limit of 1e+11"],
    ),
    "samples": (survey_text(samples=10**6 + 1), ["samples = 1000001", "to 1000000"]),
    "steps": (survey_text(t_end=1e12, step=[1, 1e-3]), ["t_end = ", "step = ", "limit of 1e+13"]),
    "steps by orbits": (
        survey_text(t_end=None, step=None, orbits=1e10, steps_per_orbit=[10, 1e4]),
        ["orbits = ", "steps_per_orbit = ", "limit of 1e+13"],
    ),
    "file": (survey_text() + "# filler\n" * 500_000, ["limit of 4 MB"]),
    "line": (survey_text(py=[0.123456789] * 400_000), ["survey.toml:7", "limit of 4 MB"]),
    "brackets": ("[orbit]\nqx = " + "[" * 100_000, ["survey.toml:2", "limit of 16"]),
    "braces": ("[orbit]\nqx = " + "{a=" * 100_000, ["survey.toml:2", "limit of 16"]),
    "dotted key": ("a." * 500_000 + "a = 1", ["survey.toml:1", "limit of 16"]),
}


@pytest.mark.parametrize("subcommand", ["run", "check"])
@pytest.mark.parametrize("case", PAST_A_LIMIT)
def test_past_a_limit(subcommand, case):
    text, parts = PAST_A_LIMIT[case]
    Path("survey.toml").write_text(text)
    assert_mentions(capped(subcommand, "survey.toml", code=2).error, *parts)
    assert files_here() == ["survey.toml"]


def test_endless_input_is_refused():
    assert "limit of 4 MB" in capped("run", "/dev/zero", code=2).error


def test_past_the_free_disk_space():
    write_survey(py=span(0.1, 0.2, 10**8), qx=span(20, 30, 100), samples=10**6, trajectory=True)
    parts = ["disk space", "qx (100) x py (100000000)", "samples = 1000000", "trajectory"]
    assert_mentions(capped("run", "survey.toml", code=2).error, *parts)
    assert_mentions(capped("check", "survey.toml").warnings[0], *parts)
    assert files_here() == ["survey.toml"]


def test_check_counts_the_largest_survey_without_listing_it():
    write_survey(py=span(0.16, 0.2, 10**8), qx=span(20, 30, 1000))
    assert "100000000000" in capped("check", "survey.toml").out


def test_a_long_table_is_streamed():
    qx = np.linspace(20, 30, 300_001)
    Path("table.csv").write_text("qx\n" + "\n".join(map(repr, qx.tolist())))
    write_survey(TABLE, mass_ratio=1, py=0.18, t_end=1, chaos=False)
    capped("run", "survey.toml", "--threads", 2)
    results = read()
    assert (results["status"] == OK).all()
    np.testing.assert_array_equal(results["qx"], qx)
    np.testing.assert_allclose(results["final_state"][:, 0], qx, atol=2e-3)
