"""No spin, redshift or eccentricity of a catalogue is passed over, whatever code wrote it."""

import math
import re
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from astropy import units as u

import pnsurvey
from pnsurvey import SurveyError, convert_catalogue

pytestmark = pytest.mark.usefixtures("here")
CIRCULAR = "--eccentricity 0 --gw-frequency-hz 20"
ALIGNED = {"chi1": 0.5, "tilt1": 0, "chi2": 0.2, "tilt2": math.pi}
# (GM☉/c³ × π × 20 Hz × M)^(-2/3), in GM/c², for 70 and for 105 solar masses.
AT_REST, REDSHIFTED = 12.87, 9.82


@pytest.fixture
def keys(analyze):
    def run(text, options=CIRCULAR, code=0):
        Path("in.txt").write_text(text, encoding="utf-8")
        done = analyze("keys", "in.txt", "-o", "out.csv", *shlex.split(options), code=code)
        done.table = None if code else pd.read_csv("out.csv")
        return done

    return run


SPINS = {
    "PyCBC": (
        "spin1_a,spin1_polar,spin1_azimuthal,spin2_a,spin2_polar,spin2_azimuthal,chi_eff,chi_p",
        "0.7,1.0,0.3,0.4,2.0,4.0,0.18,0.59",
        {"chi1": 0.7, "tilt1": 1, "azimuth1": 0.3, "chi2": 0.4, "tilt2": 2, "azimuth2": 4},
    ),
    "GWTC-1": (
        "spin1,spin2,costilt1,costilt2",
        "0.6,0.3,0.5,-0.5",
        {"chi1": 0.6, "tilt1": math.pi / 3, "chi2": 0.3, "tilt2": 2 * math.pi / 3},
    ),
    "LALInference": ("a1,a2,a1z,a2z,e_rad,af", "0.5,0.2,0.5,-0.2,0.9,0.7", ALIGNED),
    "LALInference, signed": ("a1,a2", "0.5,-0.2", ALIGNED),
    "z alone": ("spin1z,spin2z,chi_eff,chi_p", "0.5,-0.2,0.25,0", ALIGNED),
    "bilby, aligned": ("chi_1,chi_2", "0.5,-0.2", ALIGNED),
    "bilby, both positive": ("chi_1,chi_2", "0.5,0.2", ALIGNED | {"tilt2": 0}),
    "bilby, with sizes beside the components": (
        "chi_1,chi_2,a_1,a_2,tilt_1,tilt_2",
        "0.27,-0.08,0.5,0.2,1,2",
        {"chi1": 0.5, "tilt1": 1, "chi2": 0.2, "tilt2": 2},
    ),
    "bilby, in the plane": (
        "chi_1,chi_1_in_plane",
        "0.3,0.4",
        {"chi1": 0.5, "tilt1": math.acos(0.6)},
    ),
    "size and z": ("a1,a1z", "0.5,-0.25", {"chi1": 0.5, "tilt1": 2 * math.pi / 3}),
    "a vector has the azimuth": (
        "a_1,tilt_1,spin_1x,spin_1y,spin_1z",
        "0.5,1.57,0,0.5,0",
        {"chi1": 0.5, "tilt1": math.pi / 2, "azimuth1": math.pi / 2},
    ),
    "COSMIC without spins": ("bhspin_1,bhspin_2,omega_spin_1,omega_spin_2", "0,0,2e8,1e8", {}),
    "no spins": ("chirp_mass,chisq,final_spin,spin_model,chi_eff", "9,1.1,0.7,none,0.0", {}),
}


@pytest.mark.parametrize("form", SPINS)
def test_spins_in_each_form(keys, form):
    headings, cells, expected = SPINS[form]
    (row,) = keys(f"mass_1,mass_2,{headings}\n14,8,{cells}\n").table.to_dict("records")
    spins = {key: value for key, value in row.items() if re.match("chi|tilt|azimuth", key)}
    assert spins == pytest.approx(expected)


def test_every_form_of_a_random_spin_gives_the_same_vector(keys):
    rng = np.random.default_rng(17)
    size, tilt, azimuth = rng.uniform(0, [1, math.pi, 2 * math.pi], (200, 3)).T
    across, z = size * np.sin(tilt), size * np.cos(tilt)
    x, y = across * np.cos(azimuth), across * np.sin(azimuth)
    for columns in (
        {"spin1_a": size, "spin1_polar": tilt, "spin1_azimuthal": azimuth},
        {"a_1": size, "cos_tilt_1": np.cos(tilt), "phi_1 [deg]": np.degrees(azimuth)},
        {"a1": size, "a1z": z, "phi1": azimuth},
        {"chi_1": z, "chi_1_in_plane": across, "phi_1": azimuth},
        {"spin1x": x, "spin1y": y, "spin1z": z},
    ):
        table = keys(pd.DataFrame({"m1": 14, "m2": 8} | columns).to_csv(index=False)).table
        plane = table["chi1"] * np.sin(table["tilt1"]) * np.exp(1j * table["azimuth1"])
        np.testing.assert_allclose(plane, x + 1j * y, atol=1e-10)
        np.testing.assert_allclose(table["chi1"] * np.cos(table["tilt1"]), z, atol=1e-10)


def test_a_cosine_that_is_named_as_a_tilt_is_no_angle(keys):
    done = keys("m1,m2,a1,cosT\n14,8,0.5,0.5\n", f"{CIRCULAR} --column tilt1=cosT")
    assert done.table["tilt1"][0] == pytest.approx(math.pi / 3)


@pytest.mark.parametrize(
    "heading",
    [
        *("chi_eff", "chi_p", "χeff", "S1z", "spin_primary", "Spin Mag (2)", "theta_1", "kerr_a"),
        *("redshift", "z", "Z", "z_merger", "Redshift (host)"),
        *("e0", "ecc_10Hz", "log10_eccentricity", "e_ref", "EPS1", "ecosw"),
    ],
)
def test_a_lookalike_stops_the_conversion_and_the_waiver_that_is_named_works(keys, heading):
    text = f"m1,m2,{heading}\n40,30,0.25\n"
    error = keys(text, code=2).err
    assert "--column" in error
    assert not Path("out.csv").exists()
    waiver = re.search(r"--ignore ('.*?'|[^ .\n]+)", error)[0]
    done = keys(text, f"{CIRCULAR} {waiver}")
    assert f"Waived: {heading}." in done.out
    assert done.table["c"][0] ** 2 == pytest.approx(AT_REST, abs=0.005)


@pytest.mark.parametrize(
    ("headings", "cells", "advice"),
    [
        ("spin1z,spin2z,chi_p", "0.5,0.2,0.4", "--ignore chi_p"),
        ("a_1,tilt_1,S2", "0.5,1,0.4", "--ignore S2"),
        ("bhspin_1,bhspin_2", "0.5,0.2", "--value tilt1=0"),
        ("spin1x,spin1z", "0.5,0.2", "found no chi1y"),
        ("costilt1", "0.5", "--ignore costilt1"),
        ("chi_eff", "0.1 ± 0.2", "--column chi1z=chi_eff --column chi2z=chi_eff"),
    ],
)
def test_part_of_a_spin_is_not_enough(keys, headings, cells, advice):
    text = f"m1,m2,{headings}\n14,8,{cells}\n"
    error = keys(text, code=2).err
    assert advice in error
    assert "--no-spins" in error
    assert "chi1" not in keys(text, f"{CIRCULAR} --no-spins").table


def test_an_event_table_with_an_effective_spin(keys):
    text = (
        "id,commonName,mass_1_source,mass_1_source_lower,mass_2_source,chi_eff,chi_eff_upper,"
        "chirp_mass,redshift,redshift_lower\nA-v1,A,40,-3,30,-0.1,0.2,45,0.5,-0.1\n"
    )
    options = f"{CIRCULAR} --column chi1z=chi_eff --column chi2z=chi_eff"
    row = keys(text, options).table.iloc[0]
    assert list(row[["name", "total_mass", "chi2", "tilt1"]]) == ["A", 105, 0.1, math.pi]


@pytest.mark.parametrize(
    ("text", "options", "radius"),
    [
        ("mass_1_source,mass_2_source,redshift\n40,30,0.5", "", REDSHIFTED),
        ("srcmass1,srcmass2,z\n40,30,0.5", "", REDSHIFTED),
        ("m1_source_frame_Msun,m2_source_frame_Msun\n40,30", "--redshift 0.5", REDSHIFTED),
        ("mass_1_source_median,mass_2_source_median,redshift_median\n40,30,.5", "", REDSHIFTED),
        ("total_mass_source,mass_ratio,redshift\n70,0.75,0.5", "", REDSHIFTED),
        ("m1,m2,redshift\n40,30,0.5", "--column redshift=redshift", REDSHIFTED),
        ("m1,m2,m1_source,m2_source,redshift\n60,45,40,30,0.5", "", REDSHIFTED),
        ("m1,m2,m1_det,m2_det,redshift\n40,30,60,45,0.5", "", REDSHIFTED),
        (
            "m1,m2,m1_source,m2_source,redshift\n60,45,40,30,0.5",
            "--column mass1=m1_source --column mass2=m2_source",
            REDSHIFTED,
        ),
        ("m1_source,m2_source,redshift\n40,30,0.5", "--redshift 0", AT_REST),
        ("m1,m2,x,y,z\n40,30,1,2,0.5", "", AT_REST),
    ],
)
def test_an_observed_frequency_goes_with_redshifted_masses(keys, text, options, radius):
    row = keys(text, f"{CIRCULAR} {options}").table.iloc[0]
    assert row["c"] ** 2 == pytest.approx(radius, abs=0.005)
    assert row["mass_ratio"] == pytest.approx(4 / 3)


@pytest.mark.parametrize("masses", ["m1_source,m2_source\n4,3", "m1_det,m2_det\n6,4.5"])
def test_a_separation_goes_with_the_source_s_masses(keys, masses):
    text = "sep_km,ecc,redshift," + masses.replace("\n", "\n1033.6375,0,0.5,")
    assert keys(text, "").table["c"][0] == pytest.approx(10)  # GM☉/c² is 1.476625 km


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("m1_source,m2_source,distance\n40,30,2900", "--redshift 0"),
        ("m1_det,m2_source,redshift\n60,30,0.5", "different frames"),
        ("m1,m2_source,redshift\n60,30,0.5", "different frames"),
        ("m1,m2,chirp_mass_source,redshift\n40,30,30,0.5", "--ignore redshift"),
        ("mchirp,q\n9,0.5\n9,2", "both sides of 1"),
        ("Mass@ZAMS(1),Mass@DCO(2)\n30,8", "different moments"),
    ],
)
def test_masses_that_are_in_doubt_are_refused(keys, text, advice):
    assert advice in keys(text, code=2).err


@pytest.mark.parametrize("q", [0.25, 4])
def test_a_chirp_mass_and_a_ratio_in_either_convention(keys, q):
    row = keys(f"chirp_mass,mass_ratio\n{256**0.6 / 40**0.2},{q}\n").table.iloc[0]
    assert list(row[["total_mass", "mass_ratio"]]) == pytest.approx([40, 4])


def test_a_nearly_circular_pulsar_has_its_eccentricity_in_two_parts(keys):
    text = "PSRJ;PB;ECC;EPS1;EPS2;A1\n;(days);;;;\nJ1;1.5;*;3e-6;-4e-6;2\nJ2;0.4;0.2;*;*;3\n"
    done = keys(text + "J3;1;*;*;1e-6;1\n", "--mass1 1.4 --mass2 0.2")
    assert list(done.table["eccentricity"]) == pytest.approx([5e-6, 0.2])
    assert "line 5 (J3): ECC = * is not a finite number" in done.err
    assert "replaces the column ECC" in keys(text, "--mass1 1 --mass2 1 --eccentricity 0").err


def test_a_reference_frequency_is_in_hertz(keys):
    done = keys("m1\tm2\tf_ref\te_rad\n40\t30\t20\t0.9\n", "--eccentricity 0")
    assert done.table["c"][0] ** 2 == pytest.approx(AT_REST, abs=0.005)
    assert "found no eccentricity" in keys("m1 m2 f_ref e_rad\n4 3 20 0.9\n", "", code=2).err


def test_python_waives_by_pattern():
    Path("in.csv").write_text("m1,m2,porb_d,ecc,Z,omega_spin_1,omega_spin_2\n1,1,1,0,0.02,5,6\n")
    with pytest.raises(SurveyError, match="omega_spin_1, omega_spin_2 look like a spin"):
        convert_catalogue("in.csv")
    assert len(convert_catalogue("in.csv", ignore="omega_*").table) == 1
    with pytest.raises(SurveyError, match="did you mean omega_spin_1"):
        convert_catalogue("in.csv", ignore=["omega_spin1"])


def test_python_converts_a_value_s_own_unit():
    Path("in.csv").write_text("m1,m2,chi1,ecc\n40,30,0.5,0\n")
    values = {"gw_frequency": 0.02 * u.kHz, "tilt1": 5 * u.deg}
    row = convert_catalogue("in.csv", values=values, units={"tilt1": "deg"}).table.iloc[0]
    assert [row["c"] ** 2, row["tilt1"]] == pytest.approx([AT_REST, math.pi / 36], rel=1e-3)
    with pytest.raises(SurveyError, match="tilt1 is in km"):
        convert_catalogue("in.csv", values=values | {"tilt1": 5 * u.km})


def test_one_binary_is_a_table_s_row_and_turns_where_it_should(analyze, keys):
    options = "--mass1 6 --mass2 4 --gw-frequency-hz 10 --eccentricity 0.3 --redshift 0.5"
    options += " --value chi1z=-0.4"
    sections = tomllib.loads(analyze("keys", *options.split()).out)
    survey = {key: value for section in sections.values() for key, value in section.items()}
    row = keys("name\nA\n", options).table.drop(columns=["name", "total_mass"]).iloc[0]
    assert {key: survey[key] for key in row.index} == pytest.approx(dict(row))
    results = pnsurvey.run(survey, orbits=3, chaos=False)
    assert float(results["r_min"] / results["r_max"]) == pytest.approx(0.7 / 1.3, rel=1e-3)
    heavy = options.replace("--mass1 6", "--mass1 6000").split()
    assert "within 2 GM/c²" in analyze("keys", *heavy, code=2).err
