"""What is drawn from samples at the periapsis, and what the older commands make of them."""

import io

import numpy as np
import pandas as pd
import pytest
from surveys import QUIET, table_text

import pnsurvey
from pnsurvey import SurveyError, SurveyWarning, eccentricity_track, open_survey, poincare_section
from pnsurvey.plots import plot_eccentricity, plot_history, plot_orbit, plot_section

AT_PASSAGES = {"samples": 60, "sample_spacing": "periapsis", "trajectory": True, "chaos": False}
ELLIPSE = {
    "binary": {"mass_ratio": 0.5, "c": 1, "precession": "physical"},
    "orbit": {"semi_major_axis": 30, "eccentricity": 0.4, "elements": "radial"},
    "integration": {"orbits": 10},
    "diagnostics": AT_PASSAGES,
}


@pytest.fixture(scope="module")
def tilted(run_survey):
    """The first is aligned, and the samples outlast the passages."""
    return run_survey(
        ELLIPSE,
        spins={"chi2": 0.9, "tilt2": [0, 1, 2]},
        diagnostics={"global_error": True},
    )


@pytest.fixture(scope="module")
def inspiral(run_survey):
    return run_survey(
        ELLIPSE,
        binary={"model": "eob", "radiation": True, "mass_ratio": 1},
        orbit={"eccentricity": [0.3, 0.6], "semi_major_axis": 35},
        spins={"chi1": 0.5, "tilt1": 1},
        integration={"orbits": 200},
        diagnostics={"samples": 200},
    )


def test_a_rotation_leaves_the_section_as_it_is(run_survey):
    start = np.array([[20, 0, 0], [0.02, 0.2, 0.01], [0.1, 0.1, 0.05], [0, -0.1, 0.2]])
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    rows = np.array([start.ravel(), (start @ rotation * np.linalg.det(rotation)).ravel()])
    names = [vector + axis for vector in ("q", "p", "s1", "s2") for axis in "xyz"]
    path = run_survey(
        ELLIPSE | {"orbit": {"table": "table.csv"}},
        table=table_text(**dict(zip(names, rows.T, strict=True))),
    )
    for values in poincare_section(open_survey(path)).values():
        assert values[0].count() > 5
        np.testing.assert_allclose(values[0], values[1], rtol=1e-7, atol=1e-7)


def test_two_coordinates_fix_the_next_passage_of_a_single_spin(here):
    """So the section is two-dimensional: a start made from one point leads to the next."""
    binary = {"mass_ratio": 0.7, "c": 1, "spin2": 0.3, "precession": "physical"}
    shell = {"energy": -0.02, "total_angular_momentum": 4.4}
    keys = binary | AT_PASSAGES | {"t_end": 6000}

    def follow(tilt, azimuth):
        starts = pnsurvey.section_starts(binary, **shell, tilt=tilt, azimuth=azimuth)
        runs = pnsurvey.run(keys | {"table": starts}, **QUIET)
        np.testing.assert_allclose(runs["energy"], shell["energy"], rtol=1e-11)
        section = poincare_section(runs)
        return np.array([section["tilt2"], section["azimuth2"]])

    first = follow(1.0, 0.3)[:, 0, :5]
    assert np.ptp(first[0]) > 1e-4
    np.testing.assert_allclose(follow(*first[:, :-1])[:, :, 0], first[:, 1:], atol=1e-7)


def test_starts_that_cannot_be_had(here):
    binary, shell = {"mass_ratio": 1, "c": 1, "chi1": 1}, {"total_angular_momentum": 3.34}
    with pytest.warns(SurveyWarning, match="1 of 2 starts"):
        starts = pnsurvey.section_starts(binary, energy=-0.058, **shell, tilt=[0.1, 2.3])
    assert starts["tilt1"].tolist() == [0.1]
    with pytest.raises(SurveyError, match="below a circle's"):
        pnsurvey.section_starts(binary, energy=-0.5, **shell, tilt=1)
    with pytest.raises(SurveyError, match="just one of chi1"):
        pnsurvey.section_starts(binary | {"chi2": 1}, energy=-0.05, **shell, tilt=1)


def test_the_figure_says_what_it_lacks(tilted, ax):
    with pytest.warns(SurveyWarning) as seen:
        plot_section(open_survey(tilted), ax)
    notes = " ".join(str(warning.message) for warning in seen)
    assert "1 of 3 runs have no point" in notes
    assert "curves may cross" in notes
    assert "S_2" in ax.get_xlabel()
    assert np.nanmean(ax.lines[2].get_ydata()) == pytest.approx(2, abs=0.02)


def test_newton_s_eccentricity_and_frequency(run_survey):
    e = [1e-4, 0.1, 0.5, 0.99]
    path = run_survey(ELLIPSE, binary={"terms": [], "c": 10}, orbit={"eccentricity": e})
    track = eccentricity_track(open_survey(path))
    assert track["initial_eccentricity"].to_numpy().tolist() == e
    assert track["eccentricity"].count("time").to_numpy().tolist() == [9] * 4
    assert abs(track["eccentricity"] - track["initial_eccentricity"]).max() < 1e-9
    assert abs(track["orbital_frequency"] * 30**1.5 - 1).max() < 1e-9


def test_a_round_orbit_is_round_in_a_strong_field_and_whirls_give_no_number(run_survey):
    axes = np.array([6.5, 7, 7.5, 8, 8.5, 9.5, 12, 30])
    path = run_survey(
        ELLIPSE,
        binary={"model": "eob", "mass_ratio": 1e9},
        orbit={"semi_major_axis": axes.tolist(), "eccentricity": 0.01},
        integration={"orbits": 15},
    )
    survey = open_survey(path)
    assert (survey["sample_time"].count("time") > 2).all()
    second = eccentricity_track(survey).isel(time=1)
    np.testing.assert_allclose(
        second["orbital_frequency"], np.where(axes > 9, axes**-1.5, np.nan), rtol=1e-3
    )
    # To first order in e, ω at the periapsis is higher by 2e (1 − 3/a)/(1 − 2/a).
    expected = np.where(axes > 9, 0.01 * (axes - 3) / (axes - 2), np.nan)
    np.testing.assert_allclose(second["eccentricity"], expected, rtol=0.01)


def test_an_inspiral_follows_peters(run_survey, ax):
    path = run_survey(
        ELLIPSE,
        binary={"terms": ["2.5pn"], "mass_ratio": 1},
        orbit={"semi_major_axis": 200, "eccentricity": 0.7},
        integration={"orbits": 5000, "plunge_radius": 30},
        diagnostics={"samples": 5000},
    )
    survey = open_survey(path)
    track = eccentricity_track(survey).dropna("time")
    e, frequency = track["eccentricity"].to_numpy(), track["orbital_frequency"].to_numpy()
    assert e[-1] < 0.2
    # Peters' a(e), solved for the frequency.
    law = (1 - e**2) ** 1.5 / e ** (18 / 19) / (1 + 121 / 304 * e**2) ** (1305 / 2299)
    np.testing.assert_allclose(frequency / frequency[0], law / law[0], rtol=1e-4)
    drawn, peters = plot_eccentricity(survey, ax).lines
    assert peters.get_ydata()[-1] == pytest.approx(drawn.get_ydata()[-1], rel=1e-3)


def test_so_does_one_that_shrinks_almost_too_fast_to_have_a_periapsis(run_survey):
    path = run_survey(
        ELLIPSE,
        binary={"terms": ["2.5pn"], "mass_ratio": 1},
        orbit={"semi_major_axis": 40, "eccentricity": 0.01},
        integration={"orbits": 300, "plunge_radius": 10},
        diagnostics={"samples": 400},
    )
    track = eccentricity_track(open_survey(path)).dropna("time")
    kept = track["eccentricity"] * track["orbital_frequency"] ** (19 / 18)
    np.testing.assert_allclose(kept, kept[0], rtol=0.05)


def test_a_precessing_inspiral_grows_rounder_and_faster(inspiral):
    survey = open_survey(inspiral)
    track = eccentricity_track(survey.assign_coords(total_mass=60.0))
    assert (track["eccentricity"].count("time") > 20).all()
    assert track["eccentricity"].diff("time").max() < 0
    assert track["orbital_frequency"].diff("time").min() > 0
    hertz = track["gw_frequency_hz"] / track["orbital_frequency"]
    assert float(hertz.mean()) == pytest.approx(1 / (np.pi * 60 * 4.92549e-6), rel=1e-6)
    gapped = eccentricity_track(pnsurvey.select(survey, time=[1, 2, 4]))["eccentricity"]
    assert gapped[0].notnull().to_numpy().tolist() == [False, True, False]


def test_the_commands(analyze, tilted, inspiral, tmp_path):
    analyze("section", tilted, "--y", "angular_momentum", "-o", "section.png")
    analyze("eccentricity", inspiral, "--total-mass", 60, "-o", "track.png")
    for command, path, measure, name in (
        ("section", tilted, poincare_section, "tilt2"),
        ("eccentricity", inspiral, eccentricity_track, "eccentricity"),
    ):
        analyze(command, path, "-o", "table.csv")
        rows, values = pd.read_csv("table.csv"), measure(open_survey(path))[name].to_numpy()
        assert list(rows)[:2] == [f"initial_{name}", "passage"]
        np.testing.assert_allclose(rows[name], values[np.isfinite(values)])
    for path, caption in ((tilted, "Poincaré section"), (inspiral, "Eccentricity")):
        analyze("report", path, "--select", f"{open_survey(path)['status'].dims[0]}=@1")
        page = (tmp_path / "results_report.html").read_text(encoding="utf-8")
        assert caption in page
        assert "History of global_error" not in page


def test_refusals(analyze, tilted, single, tmp_path):
    for command in ("section", "eccentricity"):
        assert '"periapsis"' in analyze(command, single, "-o", "table.csv", code=2).err
    assert not (tmp_path / "table.csv").exists()
    assert "tilted from L" in analyze("section", tilted, "--select", "tilt2=0", code=2).err
    assert "tilt1?" in analyze("section", tilted, "--y", "tilt_1", code=2).err
    assert "common times" in analyze("history", tilted, "-q", "global_error", code=2).err


def test_histories_orbits_and_exports_know_that_time_counts_passages(analyze, tilted, ax):
    run = open_survey(tilted).isel(tilt2=1)
    times = run["sample_time"].dropna("time").to_numpy()
    for quantity in ("energy_error", "tilt2"):
        np.testing.assert_array_equal(
            plot_history(run, ax, quantity=quantity).lines[0].get_xdata(), times
        )
        ax.clear()
    with pytest.warns(SurveyWarning, match="passages alone"):
        assert plot_orbit(run, ax).lines[0].get_linestyle() == "None"
    rows = pd.read_csv(io.StringIO(analyze("export", tilted, "--histories").out))
    assert "time" not in rows
    assert rows["passage"].max() == 60
    np.testing.assert_allclose(rows["sample_time"][60:120].dropna(), times)
