"""The files of other codes, in any encoding, and the table and survey that `keys` writes."""

import gzip
import json
import os
import pickle
import pty
import subprocess
import sys
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import pnsurvey
from pnsurvey import Binary, SurveyError, SurveyWarning, convert_catalogue
from pnsurvey.catalogue.writing import write_converted

pytestmark = pytest.mark.usefixtures("here")
AT_20_HZ = {"values": {"gw_frequency": 20, "eccentricity": 0}, "units": {"gw_frequency": "Hz"}}
MASSES = {"mass_1": [30.0, 31.0], "mass_2": [20.0, 10.0]}
RECORDS = pd.DataFrame(MASSES).to_dict("records")
MATRIX = {"parameter_names": list(MASSES), "samples": [[30.0, 20.0], [31.0, 10.0]]}
NAMED = "name,m1,m2,porb_d,ecc\n{},1.5,2.5,12,0.25\n"
KEYS = [sys.executable, "-m", "pnsurvey", "keys"]


def converted(content, **options):
    Path("in").write_bytes(content.encode() if isinstance(content, str) else content)
    return convert_catalogue("in", **options)


def frame(columns):
    return {"__dataframe__": True, "content": columns}


DOCUMENTS = {
    "bilby": {
        "log_evidence": float("nan"),
        "priors": {"mass_1": {"name": "mass_1", "unit": None}},
        "injection_parameters": {"mass_1": 5, "mass_2": 4},
        "nested_samples": frame({"mass_1": [1.0], "mass_2": [1.0]}),
        "posterior": frame(MASSES | {"snr": [{"__complex__": True, "real": 1, "imag": 2}] * 2}),
    },
    "PESummary": {"run": {"posterior_samples": MATRIX, "priors": {"samples": {"mass_1": [1]}}}},
    "GWOSC": {"events": dict(zip("AB", RECORDS, strict=True))},
    "records": RECORDS,
    "pandas": pd.DataFrame(MASSES).to_dict(),
}


@pytest.mark.parametrize("form", DOCUMENTS)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_json(form, pack):
    table = converted(pack(json.dumps(DOCUMENTS[form], indent=1).encode()), **AT_20_HZ).table
    assert list(table["mass_ratio"]) == [1.5, 3.1]


def test_json_lines():
    assert len(converted("\n".join(map(json.dumps, RECORDS)), **AT_20_HZ).table) == 2


def save_table_format(kind):
    """As pandas lays out format="table"."""
    fields = [("index", "i8"), ("values_block_0", "f8", 3), ("values_block_1", "i8", (1,))]
    with h5py.File("in.h5", "w") as file:
        file["bpp/table"] = np.array([(0, [30, 20, 2.5], [7], 0.1)], [*fields, ("ecc", "f8")])
        file["bpp/table"].attrs["values_block_0_kind"] = np.bytes_(kind)
        file["bpp/table"].attrs["values_block_1_kind"] = np.bytes_(pickle.dumps(["bin_num"], 0))
        file["bpp/_i_table/index/sorted"] = [0]


@pytest.mark.parametrize("group", [None, "bpp"])
def test_pandas_table_format(group):
    save_table_format(pickle.dumps(["mass_1", "mass_2", "porb"], 0))
    row = convert_catalogue("in.h5", units={"period": "days"}, group=group).table.iloc[0]
    assert list(row[["name", "mass_ratio", "eccentricity"]]) == ["7", 1.5, 0.1]
    assert row["c"] == pytest.approx(Binary(30, 20, 2.5).units.c)


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("ran",)


def test_no_pickle_is_run():
    save_table_format(pickle.dumps(["mass_1", "mass_2", MakesAFolder()], 0))
    with pytest.raises(SurveyError, match="a pickle is never run"):
        convert_catalogue("in.h5")
    with h5py.File("in.h5", "w") as file:
        file["axis0"], file["axis1"] = np.array([*MASSES, "chi_eff"], "S"), [0, 1]
        file["block0_items"], file["block0_values"] = np.array([*MASSES], "S"), MATRIX["samples"]
        file["block1_items"] = [b"chi_eff"]
        objects = file.create_dataset("block1_values", (1,), h5py.vlen_dtype("u1"))
        objects[0] = np.frombuffer(pickle.dumps(MakesAFolder()), "u1")
    with pytest.raises(SurveyError, match="chi_eff is stored as a pickle"):
        convert_catalogue("in.h5", **AT_20_HZ)
    assert len(convert_catalogue("in.h5", ignore=["chi_eff"], **AT_20_HZ).table) == 2
    with pytest.raises(SurveyError, match="is a pickle"):
        converted(pickle.dumps(MakesAFolder()))
    assert not Path("ran").exists()


def test_pesummary_s_posteriors_are_chosen_by_label():
    with h5py.File("in.h5", "w") as file:
        file["A/posterior_samples"] = pd.DataFrame(MASSES)[:1].to_records(index=False)
        file["A/priors/samples/mass_1"] = [1.0]
        file["B/posterior_samples/parameter_names"] = np.array(list(MASSES), "S")
        file["B/posterior_samples/samples"] = MATRIX["samples"]
    with pytest.raises(SurveyError, match=r"--group: A/posterior_samples, B/posterior_samples$"):
        convert_catalogue("in.h5", **AT_20_HZ)
    for group, ratios in (("A", [1.5]), ("B", [1.5, 3.1])):
        table = convert_catalogue("in.h5", group=group, **AT_20_HZ).table
        assert list(table["mass_ratio"]) == ratios


def test_compas_calls_a_flag_s_unit_event():
    row = converted(
        "INT,FLOAT,FLOAT,FLOAT,FLOAT,BOOL,BOOL,BOOL,BOOL,BOOL,BOOL\n"
        "-,Msol,Msol,AU,-,Event,Event,Event,Event,Event,Event\n"
        "SEED,Mass@ZAMS_1,Mass@ZAMS_2,SemiMajorAxis@ZAMS,Eccentricity@ZAMS,A,B,C,D,F,G\n"
        "7,30,20,2.5,0.1,0,0,0,0,0,0\n"
    ).table.iloc[0]
    assert list(row[["mass_ratio", "total_mass"]]) == [1.5, 50]
    assert pnsurvey.Units(50, row["c"]).kilometres(1) == pytest.approx(2.5 * 149_597_870.7)


@pytest.mark.parametrize(
    "text",
    [
        "# event \t mass1 \t mass2\nEVA,30,20\nEVB,12,8\n",
        "# Event, mass1, mass2 \nEVA  30  20\nEVB  12  8\n",
        "event mass1 mass2\nEVA;30,0;20,0\nEVB;12,0;8,0\n",
    ],
)
def test_a_header_with_another_delimiter(text):
    table = converted(text, **AT_20_HZ).table
    assert dict(zip(table["name"], table["total_mass"], strict=True)) == {"EVA": 50, "EVB": 20}


def test_astropy_states_units_in_comments():
    text = "# - {name: m1, unit: solMass}\n# - {name: tilt1, unit: deg, datatype: float64}\n"
    table = converted(text + "m1 m2 chi1 tilt1\n3 2 0.5 1.8\n", **AT_20_HZ).table
    assert table["tilt1"][0] == pytest.approx(np.pi / 100)


@pytest.mark.parametrize(
    "orbit",
    [
        "PB 0.35 1 1e-9\nECC 0.2 1 1e-7",
        "C PB 9\nPB\t3.5D-1\nE 0.2\nA1 2.1\nCHI2 0.9",
        f"FB0 {1 / 30240}\nECC 0\nEPS1 0.12\nEPS2 -0.16\nJUMP -fe 1\nJUMP -be 2",
    ],
)
def test_a_tempo_file(orbit):
    row = converted(f"PSRJ J0000+0003\nBINARY DD\n{orbit}\nM2 1.25\nMTOT 2.6\n").table.iloc[0]
    assert row["name"] == "J0000+0003"
    expected = [1.35 / 1.25, Binary(1.35, 1.25, 0.35).units.c, 0.2]
    assert list(row[["mass_ratio", "c", "eccentricity"]]) == pytest.approx(expected)


def test_psrcat_s_database():
    text = "#CATALOGUE 2\nPSRJ J1\nF0 3\n@---\nPSRJ J2 ref\nPB 2.5 3 ref\nECC 0.1\n@---\n"
    done = converted(text, values={"mass1": 1.4, "mass2": 1})
    assert list(done.table["name"]) == ["J2"]
    assert done.skipped == ["line 2 (J1): PB = nothing is not a finite number"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("PSRJ J1\nF0 3\n", "no binary"),
        ("PSRJ J1\nPB 3\nPB 4\n", "in:3: PB is both 3 and 4"),
        ("PSRJ J1\nPB 3\nECC 0\nM2 1\n", "--value mass1="),
        ('{"posterior":\n{"mass_1": [1,', "in:2: is not valid JSON"),
        ('{"label": "x"}', "holds no table"),
        (b"PK\x03\x04\x14\x00", "zip archive"),
        (gzip.compress(NAMED.encode(), mtime=0)[:-9], "damaged gzip"),
        ("", "found no header"),
    ],
)
def test_the_real_cause_is_named(content, cause):
    with pytest.raises(SurveyError, match=cause):
        converted(content)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Лебедь", "cp1251"), ("白鳥座", "shift_jis"), ("天鹅座", "gbk"), ("Łabędź", "cp1250")],
)
def test_a_code_page_is_never_assumed_without_a_word(analyze, name, encoding):
    assert (
        converted(NAMED.format(name).encode(encoding), encoding=encoding).table["name"][0] == name
    )
    # Polish could be a Western language, and so gets only a warning.
    error = analyze("keys", "in", "-o", "out.csv", code=0 if encoding == "cp1250" else 2).err
    assert "line 2" in error
    assert "--encoding" in error


def test_western_names_and_wrong_encodings():
    data = NAMED.format("Müller").encode("cp1252")
    with pytest.warns(SurveyWarning, match="reads Müller"):
        assert converted(data).table["name"][0] == "Müller"
    for encoding, cause in (("utf-8", "is not in utf-8"), ("cp9", "no encoding 'cp9'")):
        with pytest.raises(SurveyError, match=cause):
            converted(data, encoding=encoding)


def test_numbers_and_lines_are_exact_across_many_blocks(analyze):
    rng = np.random.default_rng(5)
    values = (10 ** rng.uniform(-300, 0, 30_000)).tolist()
    lines = [f'"a, ""{k}""",1,1,1,{value!r}' for k, value in enumerate(values)]
    lines[25_000:25_000] = ["", "x,1,1", 'x",1,1,"1,0', "x,1,1,1,true", "x,1,1,1,+.5D0"]
    values.insert(25_000, 0.5)
    Path("in").write_text("\n".join(["name,m1,m2,porb_d,ecc", *lines]))
    printed = analyze("keys", "in", "-o", "out.csv").out
    table = pd.read_csv("out.csv", dtype=str)
    assert list(map(float, table["eccentricity"])) == values
    assert table["name"].iloc[-1] == 'a, "29999"'
    left_out = [line.split()[4] for line in printed.splitlines() if "Left out" in line]
    assert left_out == ["25003:", "25004:", "25005"]


def test_an_interrupted_write_keeps_the_older_table():
    def interrupt(task, share):
        raise KeyboardInterrupt

    table = converted(NAMED.format("A")).table
    with pytest.raises(KeyboardInterrupt):
        write_converted(table, Path("in"), interrupt)
    assert [path.read_text() for path in Path().iterdir()] == [NAMED.format("A")]


@pytest.mark.parametrize("survey", ["survey.toml", "sub/survey.toml", "other/survey.toml"])
def test_a_table_in_another_folder_is_found(analyze, survey):
    Path("in").write_text(NAMED.format("A"))
    for folder in ("sub", "other"):
        Path(folder).mkdir()
    Path(survey).write_text(analyze("keys", "in", "-o", "sub/out.csv").out, encoding="utf-8")
    assert pnsurvey.run(survey, orbits=1)["name"] == "A"


def test_a_terminal_with_an_ascii_locale_shows_progress_and_gets_a_portable_survey():
    Path("in").write_text(NAMED.format("α").replace("m2", "Größe") + "β,1,1,1,2\n", "utf-8")
    Path("süd").mkdir()
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    screen, terminal = pty.openpty()
    with Path("survey.toml").open("wb") as survey:
        command = [*KEYS, "in", "-o", "süd/α.csv", "--column", "mass2=Größe"]
        done = subprocess.run(command, stdout=survey, stderr=terminal, env=ascii_only)
    shown = os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
    assert done.returncode == 0, shown
    assert "\rreading    100%" in shown
    assert "\rwriting" in shown
    text = Path("survey.toml").read_text("utf-8")
    assert "line 3 (β)" in text
    assert tomllib.loads(text)["orbit"]["table"] == "süd/α.csv"
    assert pnsurvey.run("survey.toml", orbits=1)["name"] == "α"
