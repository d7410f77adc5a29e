"""Populations from CSV files, as spreadsheets, pandas, numpy and Fortran save them."""

import io
import os
import random
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import OK, ROOT, assert_mentions, files_here, mpirun, pnsurvey, read
from samples import TABLE, write_survey

FRAME = pd.DataFrame(
    {"mass_ratio": [0.78, 1, 0.5], "semi_major_axis": [25.5, 1500, 40], "s1z": [0.125, 0, -0.05]}
)
CLEAN = FRAME.to_csv(index=False)
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS) + "\n"
EUROPEAN = FRAME.to_csv(index=False, sep=";", decimal=",")


def run_table(content, *options, code=0, **changes):
    Path("table.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return pnsurvey("run", write_survey(TABLE, **changes), *options, code=code)


def assert_holds(frame):
    results = read()
    assert len(results["orbit"]) == len(frame)
    for name in frame:
        np.testing.assert_array_equal(results[name], frame[name], err_msg=name)


def by_numpy(delimiter):
    text = io.StringIO()
    header = "Drawn over mass_ratio and s1z\n" + delimiter.join(FRAME)
    np.savetxt(text, FRAME, delimiter=delimiter, header=header, footer="the end")
    return text.getvalue()


def labelled(*labels):
    return FRAME.set_axis(pd.Index(labels, name="name")).to_csv()


SAVED = {
    "clean": CLEAN,
    "Excel's UTF-8": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": EUROPEAN,
    "semicolons and decimal points": CLEAN.replace(",", ";"),
    "sep line": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "aligned": FRAME.to_string(index=False),
    "numpy": by_numpy(" "),
    "numpy with commas": by_numpy(","),
    "title": "Binaries by mass_ratio and semi_major_axis and s1z and c,,\n,,\n" + CLEAN,
    "notes": "c,10\nmade,2024\n\n" + CLEAN,
    "comments": f"# seed 7\n{HEADER}\n# first\n#0.9,30,0\n{BODY}# done\n",
    "old header in a comment": "# s1z,semi_major_axis,mass_ratio\n" + CLEAN,
    "two commented headers": "# s1z,semi_major_axis,mass_ratio\n# " + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "names": " Mass Ratio , Semi-Major Axis ,S1Z\n" + BODY,
    "column order": FRAME[FRAME.columns[::-1]].to_csv(index=False),
    "Fortran": HEADER + "\n7.8D-01,+2.55d1,0.125-000\n1.,1.5E+003,-0.\n.5,4.0+001,-5D-2\n",
    "typographic minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("form", SAVED)
def test_it_gives_the_clean_result(form):
    assert not run_table(SAVED[form]).warnings
    assert_holds(FRAME)
    assert "already complete" in run_table(CLEAN).err


UNUSED = {
    "index": (FRAME.to_csv(), "column 1 (unnamed)"),
    "names": (labelled("a, b", 'say "c"', "two\nlines"), "column 1 ('name')"),
    "legacy names": (labelled("é", "ü", "ß").encode("cp1252"), "column 1 ('name')"),
    "misspelt": (FRAME.assign(eccentricty=0.1).to_csv(index=False), "Did you mean 'eccentricity'"),
    "with a unit": (FRAME.assign(**{"s2z (kg)": 1}).to_csv(index=False), "'s2z (kg)'"),
    "other key": (FRAME.assign(step=2).to_csv(index=False), "column 4 ('step')"),
}


@pytest.mark.parametrize("form", UNUSED)
def test_a_column_that_is_not_used_is_reported(form):
    content, part = UNUSED[form]
    (warning,) = run_table(content, "--quiet").warnings
    assert_mentions(warning, "table.csv:1", "is not used", part)
    assert_holds(FRAME)


def test_a_label_that_starts_with_a_hash_keeps_its_row_and_says_so():
    done = run_table(labelled("#1", "#2", "#3") + "# old,1,30,0\n")
    assert_mentions(done.warnings[1], "table.csv:2", "read as a row")
    assert_holds(FRAME)


def with_cell(cell):
    return CLEAN.replace("1500.0", cell)


CELL = "table.csv:3: row 2, column 2 (semi_major_axis)"
REFUSED = {
    "text": (with_cell("about 30"), [CELL, "'about 30'"]),
    "empty": (with_cell(""), [CELL, "is empty"]),
    "NaN": (with_cell("NaN"), [CELL, "finite"]),
    "overflow": (with_cell("1e999"), [CELL, "finite"]),
    "out of range": (with_cell("-3"), [CELL, "above 0"]),
    "unit": (with_cell("30M"), [CELL, "'30M'"]),
    "thousands": (with_cell('"1,500"'), [CELL, "thousands"]),
    "thousands point": (EUROPEAN.replace("1500,0", "1.500"), [CELL, "thousands"]),
    "lone thousands comma": ('mass_ratio,qx\n1,"1,500"\n', ["line 2", "decimals or thousands"]),
    "lone thousands point": ("mass_ratio;qx\n1;1.500\n", ["line 2", "decimals or thousands"]),
    "bare decimal comma": (with_cell("1500,5"), ["table.csv:3: row 2", "decimal comma"]),
    "spreadsheet error": (CLEAN.replace("0.78", "#N/A"), ["row 1, column 1", "'#N/A'"]),
    "short row": (CLEAN + "1,30\n", ["row 4, column 3", "is empty"]),
    "gap between blanks": ("mass_ratio qx n\n1 30 5\n30 5\n", ["row 2", "2 fields"]),
    "open quote": (with_cell('"30'), ["table.csv:3", "never closed"]),
    "sums": (labelled("a", "b", "c") + "Total,2.28,1565.5,0.075\n", ["row 4", "summary"]),
    "units row": (f"{HEADER}\n-,M,M^2\n{BODY}", ["row 1, column 1", "row of units"]),
    "grouped": (with_cell('"1,500.5"'), [CELL, "thousands"]),
    "fence": (f"```\n{CLEAN}```\n", ["row 4", "Markdown"]),
    "two tables": (CLEAN + "\n" + FRAME.assign(s2z=0).to_csv(index=False), ["row 4"]),
    "column twice": ("qx,mass_ratio,QX\n1,2,3\n", ["columns 1 and 3 are both qx"]),
    "key twice": (FRAME.assign(c=1).to_csv(index=False), ["survey.toml:2: c = 10", "column c"]),
    "contradiction": (FRAME.assign(qx=1).to_csv(index=False), ["cannot be combined with qx"]),
    "no header": (BODY, ["no header"]),
    "no rows": (HEADER, ["no rows"]),
    "nothing": ("", ["no header"]),
    "workbook": (b"PK\x03\x04" + bytes(60), ["workbook"]),
}


@pytest.mark.parametrize("form", REFUSED)
def test_a_bad_table_is_refused_with_the_place_and_the_cause(form):
    content, parts = REFUSED[form]
    assert_mentions(run_table(content, code=2).error, "table.csv", *parts)
    assert files_here() == ["survey.toml", "table.csv"]


def test_a_missing_key_comes_with_the_column_that_was_meant_for_it():
    done = run_table(CLEAN.replace("mass_ratio", "mass_ration"), code=2)
    assert "needs the key mass_ratio" in done.error
    assert "Did you mean 'mass_ratio'?" in done.warnings[0]


def test_a_pipe_is_refused():
    os.mkfifo("table.csv")
    assert "not a pipe" in pnsurvey("run", write_survey(TABLE), code=2).error


@pytest.mark.parametrize("changed", [with_cell("1500.5"), f"{HEADER}\n" + "\n".join(ROWS[::-1])])
def test_a_changed_table_is_a_different_survey(changed):
    run_table(CLEAN)
    assert "different survey: table" in run_table(changed, code=2).error
    assert_holds(FRAME)


def test_rows_cross_the_other_dimensions_and_equal_their_own_surveys():
    Path("input").mkdir()
    Path("input/table.csv").write_text(FRAME.to_csv())
    axes = {"step": [4, 8], "c": [10, 20], "s2x": [0, 0.1], "global_error": True}
    done = pnsurvey("run", write_survey(TABLE, "input/survey.toml", **axes), launcher=mpirun(2))
    assert len(done.warnings) == 1
    with xr.open_dataset("survey.h5") as crossed:
        assert crossed.status.dims == ("step", "c", "s2x", "orbit")
        assert crossed.mass_ratio.dims == ("orbit",)
        for row, keys in enumerate(FRAME.to_dict("records")):
            pnsurvey("run", write_survey(TABLE, f"{row}.toml", table=None, **axes, **keys))
            for name in ("final_state", "megno", "global_error"):
                np.testing.assert_array_equal(
                    crossed[name].isel(orbit=row), read(f"{row}.h5")[name]
                )


def test_random_tables_in_random_dialects_are_read_exactly():
    rng = random.Random(2)
    for _ in range(25):
        names = [
            "mass_ratio",
            "qx",
            *rng.sample(["qy", "px", "py", "s1x", "s2z"], rng.randint(0, 4)),
        ]
        rng.shuffle(names)
        count = rng.randint(1, 9)
        frame = pd.DataFrame({n: [10 ** rng.uniform(-7, 5) for _ in range(count)] for n in names})
        sep, decimal = rng.choice([",.", ",,", ";,", ";.", "\t.", "\t,", " .", "|."])
        text = rng.choice(["", "A title\n\n", "# qx, by hand\n"]) + frame.to_csv(
            sep=sep,
            decimal=decimal,
            index=sep != " " and rng.random() < 0.5,
            quoting=rng.choice([0, 1, 2]),
            header=[rng.choice([str.upper, str.title, str])(name) for name in names],
            lineterminator=rng.choice(["\n", "\r\n"]),
        )
        run_table(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), "--overwrite", t_end=1)
        assert_holds(frame)


def test_the_example_population_runs_from_another_folder():
    pnsurvey("run", ROOT / "jobs/population.toml", "--set", "orbits=2")
    results = read("population.h5")
    assert results["status"].shape == (8,)
    assert (results["status"] == OK).all()
    fixed = ["--set=orbits=2", "--set=method=FCRK16", "--set=steps_per_orbit=200"]
    pnsurvey("run", ROOT / "jobs/population.toml", *fixed, "-o", "fixed.h5")
    np.testing.assert_allclose(results["final_state"], read("fixed.h5")["final_state"], atol=1e-4)
