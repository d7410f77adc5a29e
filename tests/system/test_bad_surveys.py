"""A bad survey is refused before any file is made, by a message that says what to change."""

import random
from pathlib import Path

import pytest
from harness import assert_mentions, files_here, mpirun, pnsurvey
from samples import SMALL, span, survey_text, write_survey


def refusal(text, *options, **how):
    Path("survey.toml").write_text(text)
    error = pnsurvey("run", "survey.toml", *options, code=2, **how).error
    assert files_here() == ["survey.toml"]
    return error


BAD_LINES = [
    ("mass_ratio = -1", "above 0"),
    ("mass_ratio = nan", "finite"),
    ("mass_ratio = true", "number"),
    ('mass_ratio = "0.28"', "without quotes"),
    ("mass_ratio = 0,28", "decimal comma"),
    ("mass_ratio = .28", "digit on both sides"),
    ("mass_ratio = 2.8d-1", "Fortran"),
    ("mass_ratio = 7/25", "no arithmetic"),
    ("mass_ratio: 0.28", "equals sign"),
    ("c = [10, 0]", "0 must be a finite number above 0"),
    ("c = [1; 10]", "commas"),
    ("c = []", "at least one"),
    ("qx = −25", "plain minus"),
    ("qx = inf", "finite"),
    ("py = { from = 0.1, to = 0.2 }", "'count' is missing"),
    ("py = { from = 0.1, to = 0.2, cuont = 3 }", "Did you mean 'count'?"),
    ("py = { from = 0.1, to = 0.2, count = 2.5 }", "whole count"),
    ("py = { from = 0.1, to = 0.2, count = 0 }", "from 1"),
    ('py = { from = 0, to = 1, count = 3, scale = "log" }', "same side of 0"),
    ('py = { from = 1, to = 2, count = 3, scale = "ln" }', '"linear", "log"'),
    ("spin1 = -0.1", "0 or above"),
    ("xi1 = 0.5", "cannot exceed the spin's length"),
    ('method = "FCRK5"', "even order from 2 to 16"),
    ('method = "Semi10"', "from 2 to 8"),
    ('method = "FRCK4"', 'Did you mean "FCRK4"?'),
    ("method = FCRK4", "in quotes"),
    ("method = “FCRK4”", "curly quotes"),
    ("step = 0", "above 0"),
    ("t_end = [1, 2]", "no axis"),
    ('terms = ["1pn", "4pn"]', '"so_nlo"'),
    ('terms = "1pn"', "a list"),
    ('precession = "physcial"', 'Did you mean "physical"?'),
    ("chaos = 1", "true or false"),
    ("chaos = True", "lower case"),
    ("samples = 2.5", "whole number"),
    ("trajectory = true", "needs samples"),
    ("escape_radius = 1", "above plunge_radius"),
]


@pytest.mark.parametrize(("line", "advice"), BAD_LINES)
def test_a_bad_value_is_named_with_its_line_and_what_is_allowed(line, advice):
    key = line.split()[0].rstrip(":")
    text = survey_text(SMALL | {"plunge_radius": 2, key: "?"}).replace(f'{key} = "?"', line)
    number = text.splitlines().index(line) + 1
    assert_mentions(refusal(text), f"survey.toml:{number}: {line}: ", advice)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("mass_ratio", "mass_ration", "Did you mean 'mass_ratio'?"),
        ("t_end", "T_END", "Did you mean 't_end'?"),
        ("step = 8", "lambda = 0.5", "Did you mean 'flow_lambda'?"),
        ("qx", "whatever", "[orbit] takes qx, qy"),
        ("qx", "chi1", "belongs in [spins]"),
        ("[spins]", "[spin]", "Did you mean [spins]?"),
        ("[binary]", "c = 1\n[binary]", "belongs in [binary]"),
        ("xi1 = 0.0445", "spin1 = 0.1", "redefine"),
    ],
)
def test_a_wrong_name_gets_its_line_and_a_suggestion(old, new, advice):
    text = survey_text()
    number = text[: text.index(old)].count("\n") + 1
    assert_mentions(refusal(text.replace(old, new)), f"survey.toml:{number}: ", advice)


@pytest.mark.parametrize(
    ("changes", "parts"),
    [
        ({"mass_ratio": None}, ["[binary] needs the key mass_ratio"]),
        ({"steps_per_orbit": 9}, ["steps_per_orbit = 9", "step = 8"]),
        ({"stop_at_megno": 8, "chaos": False}, ["stop_at_megno = 8", "chaos must be true"]),
        ({"t_end": None}, ["t_end or orbits"]),
        ({"qx": None, "py": None}, ["semi_major_axis"]),
        ({"qx": None, "py": None, "eccentricity": 0.1}, ["needs the key semi_major_axis"]),
        ({"orbits": 3}, ["orbits = 3: cannot be combined with t_end", "t_end = 400"]),
        ({"semi_major_axis": 20}, ["semi_major_axis = 20", "qx = 25.34"]),
        ({"chi1": 0.5}, ["chi1 = 0.5", "spin1 = 0.0479"]),
        ({"tilt1": 0.5}, ["xi1 = 0.0445", "tilt1 = 0.5"]),
        ({"s2x": 0.1}, ["cannot be combined with s2x"]),
        ({"spin2": None}, ["tilt2 = 1.45", "spin2 or chi2"]),
        ({"table": "absent.csv"}, ['table = "absent.csv"', "No such file"]),
    ],
)
def test_keys_that_are_missing_or_contradict_each_other(changes, parts):
    assert_mentions(refusal(survey_text(**changes)), "survey.toml", *parts)


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        (["--set", "step"], ["KEY=VALUE"]),
        (["--set", "step=-1"], ["--set step=-1", "above 0"]),
        (["--set", "setp=1"], ["Did you mean 'step'?"]),
        (["--set", "step=0,5"], ["decimal comma"]),
        (["--set", "step=1\nc=2"], ["one key"]),
        (["--set", "binary.step=1"], ["[integration]"]),
        (["--threads", "0"], ["--threads"]),
        (["--max-wall-time", "1h"], ["1h", "[[H:]M:]S"]),
        (["--max-wall-time", "1:2:3:4"], ["[[H:]M:]S"]),
        (["--simd", "sse9"], ["sse9", "avx2"]),
        (["--fast"], ["--fast"]),
        (["-o", "survey.toml", "--overwrite"], ["own input"]),
        (["-o", "."], ["must name a file"]),
    ],
)
def test_a_bad_option(options, parts):
    assert_mentions(refusal(survey_text(), *options), *parts)


@pytest.mark.parametrize("words", [[], ["run"], ["walk"], ["info"], ["check", "absent.toml"]])
def test_a_bad_command(words):
    assert pnsurvey(*words, code=2).error


@pytest.mark.parametrize("options", [["--set", "step=0"], ["--fast"]])
def test_many_ranks_refuse_with_one_message(options):
    assert options[-1] in refusal(survey_text(), *options, launcher=mpirun(3))


def test_results_given_as_the_survey_are_left_alone():
    pnsurvey("run", write_survey())
    before = Path("survey.h5").read_bytes()
    assert "HDF5 file, not text" in pnsurvey("run", "survey.h5", "--overwrite", code=2).error
    assert Path("survey.h5").read_bytes() == before


def test_randomly_damaged_surveys_are_read_or_refused():
    rng = random.Random(1)
    refused = 0
    for _ in range(150):
        text = bytearray(survey_text(py=span(0.16, 0.2, 2, scale="log"), t_end=8).encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text[at : at + rng.randint(0, 3)] = rng.choices(b"[]{}=,.\"'#\n\r\\-e0\0\xff\xc3", k=1)
        Path("survey.toml").write_bytes(text)
        done = pnsurvey("check", "survey.toml", code=None)
        assert done.returncode in (0, 2), (bytes(text), done.err)
        if done.returncode == 2:
            assert "survey.toml" in done.error
            refused += 1
    assert refused > 75
