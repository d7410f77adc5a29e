"""From tables in physical units to a survey, and from its results back to years and hertz."""

import io
import math
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

import pnsurvey
from pnsurvey import Binary, SurveyError, convert_catalogue, open_survey

pytestmark = pytest.mark.usefixtures("here")
PULSARS = """#;NAME;PB;ECC;MINMASS;A1;
;;(days);;(Msun);(lt-s);
1;B1913+16;0.322997448918;0.617134;1.390;2.3;
2;J0000+0002;1.5;*;0.2;1.9;
3;J0000+0003;10;1e-5;0.3;8;
"""
POPULATION = """ULONG , FLOAT, FLOAT, FLOAT, FLOAT
-, AU, -, Msol, Msol
SEED, SemiMajorAxis@DCO, Eccentricity@DCO, Mass(1), Mass(2)
101, 1.0, 0.12, 0.75, 0.25
102, -4.0, 1.3, 9.0, 8.1
103, 0.05, 1.0, 25.0, 21.0
104, 0.05
"""
POSTERIOR = {
    "mass_1": [32.0, 30.0],
    "mass_2": [8.0, 9.0],
    "mass_1_source": [29.0, 27.0],
    "mass_ratio": [0.25, 0.3],
    "a_1": [0.8, 0.7],
    "a_2": [0.1, 0.2],
    "tilt_1": [1.0, 0.9],
    "tilt_2": [2.0, 1.2],
    "phi_12": [0.5, 1.5],
}
AT_20_HZ = {"values": {"gw_frequency": 20, "eccentricity": 0}, "units": {"gw_frequency": "Hz"}}
PLAIN = "name,m1,m2,period (h),ecc\nα one,1.5,2.5,12.0,0.25\n"


def saved(text, name="in.txt", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def test_a_pulsar_list_runs_and_comes_back_by_name_in_years(analyze):
    done = analyze(
        "keys", saved(PULSARS), "-o", "out.csv", "--mass1=1.438", "--column=mass2=MINMASS"
    )
    assert "line 4 (J0000+0002): ECC = * is not a finite number" in done.err
    for convention in ("period is the column PB, in days", "Not used: A1", "2 of 3 rows"):
        assert convention in done.out
    rest = "[integration]\nsteps_per_orbit = 100\norbits = 100\n"
    rest += "[diagnostics]\nsamples = 97\ntrajectory = true\n"
    results = pnsurvey.run(saved(done.out + rest, "pulsars.toml"))
    assert results["c"][0] == pytest.approx(Binary(1.438, 1.39, 0.322997448918).units.c, rel=1e-14)
    rows = pd.read_csv(io.StringIO(analyze("export", "pulsars.h5").out), index_col="name")
    assert list(rows["period_days"]) == pytest.approx([0.322997448918, 10], rel=1e-12)
    # `orbits` counts turns, each of which is shorter than the period by the periastron's advance.
    turn = 1 / (1 / 0.322997448918 + 4.2266 / 360 / 365.25)
    assert list(rows["t_final_years"] * 365.25) == pytest.approx([100 * turn, 1000])
    assert rows.loc["J0000+0003", "gw_frequency_hz"] == pytest.approx(2 / 864_000)
    # Weisberg and Taylor's 300 million years, and their 4.2266 degrees a year.
    assert rows.loc["B1913+16", "merger_time_years"] == pytest.approx(3.0e8, rel=0.01)
    rates = analyze("rates", "pulsars.h5", "--select", "name=B1913+16").out
    advance = next(line.split()[2] for line in rates.splitlines() if "deg/yr" in line)
    assert float(advance) == pytest.approx(4.2266, rel=2e-4)
    assert "J0000+0003" in analyze("units", "pulsars.h5").out
    assert "Hz" in analyze("units", "pulsars.h5", "--select", "name=J0000+0003").out
    analyze("map", "pulsars.h5", "-x", "c", "-y", "eccentricity", "-q", "merger_time_years")
    analyze("report", "pulsars.h5")


def test_a_table_that_has_changed_lends_no_masses(analyze):
    analyze("keys", saved(PLAIN), "-o", "out.csv")
    pnsurvey.run({"table": "out.csv", "steps_per_orbit": 20, "orbits": 1}, "out.h5")
    Path("out.csv").rename("kept.csv")
    analyze("keys", saved(PLAIN.replace("2.5", "2.6")), "-o", "out.csv")
    assert "not the one that the survey ran with" in analyze("summary", "out.h5").err
    assert "--table" in analyze("units", "out.h5", code=2).err
    assert "2.5" in analyze("units", "out.h5", "--table", "kept.csv").out
    assert pnsurvey.with_labels(open_survey("out.h5"), "kept.csv")["name"] == "α one"


def test_a_population_has_its_units_above_and_its_disrupted_binaries_reported():
    done = convert_catalogue(saved(POPULATION))
    (row,) = done.table.itertuples()
    assert (row.name, row.mass_ratio, row.eccentricity) == ("101", 3, 0.12)
    # One astronomical unit about one solar mass takes a Gaussian year.
    assert row.c == pytest.approx(Binary(0.75, 0.25, 365.2568983).units.c, rel=1e-8)
    assert [reason.split(":")[0] for reason in done.skipped] == [
        "line 7",
        "line 5 (102)",
        "line 6 (103)",
    ]
    assert "disrupted" in done.skipped[1]


def as_record(file):
    file["run/posterior_samples"] = pd.DataFrame(POSTERIOR).to_records(index=False)


def as_columns(file):
    for name, values in POSTERIOR.items():
        file[f"posterior/{name}"] = values
    file["log_evidence"] = [1.0]


def as_pandas_block(file):
    file["frame/axis0"] = file["frame/block0_items"] = np.array(list(POSTERIOR), "S")
    file["frame/axis1"] = [0, 1]
    file["frame/block0_values"] = np.transpose(list(POSTERIOR.values()))


@pytest.mark.parametrize("layout", [None, as_record, as_columns, as_pandas_block])
def test_a_posterior_keeps_each_spin_with_its_body(layout):
    if layout is None:
        pd.DataFrame(POSTERIOR).to_csv("in", sep=" ", index=False)
    else:
        with h5py.File("in", "w") as file:
            layout(file)
    row = convert_catalogue("in", **AT_20_HZ).table.iloc[0]
    expected = {"mass_ratio": 4, "chi1": 0.8, "tilt1": 1, "chi2": 0.1, "tilt2": 2, "azimuth2": 0.5}
    assert dict(row[list(expected)]) == expected
    assert pnsurvey.Units(40, row["c"]).time_unit_seconds == pytest.approx(0.1 / (2 * math.pi))


def test_an_hdf5_file_states_units_and_may_have_several_tables():
    with h5py.File("in.h5", "w") as file:
        for group, unit in (("early", b"Rsol"), ("late", b"AU")):
            for name in ("Mass(1)", "Mass(2)", "SemiMajorAxis", "Eccentricity"):
                file[f"{group}/{name}"] = [0.5]
            file[f"{group}/SemiMajorAxis"].attrs["units"] = np.bytes_(unit)
    with pytest.raises(SurveyError, match="--group: early, late"):
        convert_catalogue("in.h5")
    early, late = (
        convert_catalogue("in.h5", group=name).table["c"][0] for name in ("early", "/late")
    )
    assert (late / early) ** 2 == pytest.approx(215.03, rel=1e-4)


def test_spins_come_as_components_or_in_degrees():
    text = "m1 m2 f_gw[mHz] e spin_1x spin_1y spin_1z chi2 tilt2_deg\n5 5 2 0 0 .3 .4 .9 90\n"
    row = convert_catalogue(saved(text)).table.iloc[0]
    found = list(row[["chi1", "tilt1", "azimuth1", "tilt2"]])
    assert found == pytest.approx([0.5, math.atan(0.75), math.pi / 2, math.pi / 2])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN.replace("\n", "\r\n"), "utf-8-sig"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN.replace(",", ";").replace(".", ","), "utf-8"),
        ("My binaries, by mass\n\n" + PLAIN.replace(",", " , ") + ",,,,\n\n", "utf-8"),
        ('# name m1 m2 period_h ecc\n"α one"  1.5D0\t2.5 12 0.25\n# the end\n', "utf-8"),
        ("name,m1,m2,period,ecc\n,,,h,\nα one,1.5,2.5,12,0.25,\n", "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(text, encoding):
    expected = convert_catalogue(saved(PLAIN)).table
    done = convert_catalogue(saved(text, encoding=encoding))
    pd.testing.assert_frame_equal(done.table, expected)
    assert not done.skipped


@pytest.mark.parametrize(
    ("text", "options", "advice"),
    [
        (PULSARS, "", "--column mass1=HEADING"),
        (PULSARS, "--mass1 1.4 --column mass2=MINMAS", "did you mean MINMASS"),
        ("m1,m2,porb,ecc\n1,1,1,0\n", "", "--unit period=UNIT"),
        ("m1,m2,porb\n1,1,1\n", "--unit period=d", "--value eccentricity="),
        ("m1,m2,ecc\n1,1,0\n", "", "--gw-frequency-hz"),
        ("m1,m2,porb,sep,ecc\n1,1,1,1,0\n", "", "both period and separation"),
        ("m1 (kg),m2,porb_d,ecc\n1,1,1,0\n", "", "'kg' is not known"),
        ("m1,M_1,m2,porb_d,ecc\n1,1,1,1,0\n", "", "could be"),
        ("m1,m2,porb_d,ecc,chi_1\n1,1,1,0,.5\n", "", "found no tilt1"),
        ("m1,m2,porb_d,ecc,chi1,tilt1\n1,1,1,0,.5,45\n", "", "--unit tilt1=deg"),
        (PLAIN, "--unit period=days", "which the file has in h"),
        (PLAIN, "-o in.txt", "would destroy"),
        ("m1;m2;porb_d;ecc\n1;1;1.500;0\n", "", "may separate thousands"),
        ("name,m1,m2,porb_d,ecc\nTotal,1,1,1,0\n", "", "Total is no binary"),
        ("1,2,3\n", "", "found no header"),
    ],
)
def test_nothing_is_guessed(analyze, text, options, advice):
    assert advice in analyze("keys", saved(text), "-o", "out.csv", *options.split(), code=2).err
    assert [path.read_text() for path in Path().iterdir()] == [text]
