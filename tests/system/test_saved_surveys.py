"""However an editor saved a survey, it means the same."""

from pathlib import Path

import h5py
import pytest
from harness import assert_same_results, pnsurvey, read
from samples import survey_text

CLEAN = "# Poincaré's orbit\n" + survey_text()

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "UTF-16 from PowerShell": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "Shift JIS": "# 軌道\n".encode("shift-jis") + CLEAN.encode(),
    "no last newline": CLEAN.rstrip().encode(),
    "DOS end of file": CLEAN.encode() + b"\x1a",
    "pasted spaces": CLEAN.replace(" = ", "\u00a0=\u200b\t").encode(),
    "reals for integers": CLEAN.replace("= 10", "= 1e1").replace("= 5 ", "= 5.0 ").encode(),
    "letter case": CLEAN.replace("FCRK4", "gfcrk4").encode(),
}


@pytest.fixture(scope="module")
def clean_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    (folder / "survey.toml").write_text(CLEAN, encoding="utf-8")
    pnsurvey("run", "survey.toml", cwd=folder)
    return folder / "survey.h5"


@pytest.mark.parametrize("form", SAVED)
def test_it_gives_the_clean_result(form, clean_results):
    Path("survey.toml").write_bytes(SAVED[form])
    assert not pnsurvey("run", "survey.toml").warnings
    assert_same_results(read(), read(clean_results))
    with h5py.File("survey.h5") as file:
        assert "# Poincaré's orbit\n" in file.attrs["survey"]
    assert "already complete" in pnsurvey("run", "survey.toml", "-o", clean_results).err


@pytest.mark.parametrize(
    ("saved", "cause"),
    [
        (CLEAN.encode("utf-16")[:-1], "cut or damaged"),
        (b"PK\x03\x04" + bytes(100), "workbook or an archive"),
        (f"```toml\n{CLEAN}```\n".encode(), "Markdown"),
    ],
    ids=["cut UTF-16", "Word", "Markdown"],
)
def test_what_cannot_be_read_gets_its_cause(saved, cause):
    Path("survey.toml").write_bytes(saved)
    assert cause in pnsurvey("run", "survey.toml", code=2).error
