"""The ratio of the frequencies and the scattering angle, against closed forms."""

import io

import numpy as np
import pandas as pd
import pytest
from surveys import table_text

from pnsurvey import Status, SurveyError, SurveyWarning, frequency_ratio, open_survey, scattering
from pnsurvey.plots import plot_map

SCHWARZSCHILD = {
    "binary": {"model": "eob", "mass_ratio": 1e9, "c": 1},
    "diagnostics": {"frequencies": True, "chaos": False},
}
NEWTON = SCHWARZSCHILD | {"binary": {"mass_ratio": 1, "c": 1, "terms": []}}


def flyby_angle(energy, orbital):
    """Of a geodesic, by Darwin's integral over χ with 1/r = (1 + e cos χ)/p."""
    low, middle, _ = np.sort(np.roots([2 * orbital**2, -(orbital**2), 2, (1 + energy) ** 2 - 1]))
    p, e = 2 / (middle + low), (middle - low) / (middle + low)
    nodes, weights = np.polynomial.legendre.leggauss(200)
    last = np.arccos(-1 / e)
    return last * weights @ np.sqrt(p / (p - 6 - 2 * e * np.cos(last * nodes))) - np.pi


def orbital_size(runs):
    state = runs["initial_state"].to_numpy()
    return np.linalg.norm(np.cross(state[..., :3], state[..., 3:6]), axis=-1)


def legend(ax):
    return {text.get_text() for text in ax.get_legend().get_texts()}


@pytest.fixture(scope="module")
def bound(run_survey):
    orbit = {"semi_major_axis": [13, 20, 60, 1000], "eccentricity": [0, 0.1, 0.6]}
    return run_survey(
        SCHWARZSCHILD, orbit=orbit | {"elements": "radial"}, integration={"t_end": 1e4}
    )


@pytest.fixture(scope="module")
def flybys(run_survey):
    """From far and from near; the least impact parameter plunges, and the next whirls."""
    return run_survey(
        SCHWARZSCHILD,
        orbit={"qx": [-1e5, -300, -40], "qy": [5, 10, 12, 30, 100], "px": 0.5},
        integration={"t_end": 1e6, "escape_radius": 1e5},
    )


def test_schwarzschild_s_ratio(bound):
    survey = open_survey(bound).isel(semi_major_axis=slice(3), eccentricity=slice(1, 3))
    e = survey["eccentricity"]
    p = survey["semi_major_axis"] * (1 - e**2)
    high, low = np.sqrt(p - 6 + 2 * e), np.sqrt(p - 6 - 2 * e)
    for _ in range(8):  # the elliptic integral, by the arithmetic-geometric mean
        high, low = (high + low) / 2, np.sqrt(high * low)
    np.testing.assert_allclose(frequency_ratio(survey), np.sqrt(p) / high, rtol=1e-7)


@pytest.mark.parametrize("quantity", ["frequency_ratio", "radial_period", "periastron_advance"])
def test_a_map_says_why_a_mean_is_missing(bound, ax, quantity):
    plot_map(open_survey(bound), ax, quantity=quantity)
    assert legend(ax) == {"too round", "under two passages"}
    assert ax.collections[0].get_array().count() == 6
    assert ("4/3" in {text.get_text() for text in ax.texts}) == (quantity == "frequency_ratio")


def test_a_spin_s_ripple_is_not_taken_for_the_radial_motion(run_survey):
    path = run_survey(
        SCHWARZSCHILD,
        binary={"model": None, "mass_ratio": 0.5, "precession": "physical"},
        orbit={
            "semi_major_axis": 30,
            "eccentricity": [0, *np.geomspace(1e-5, 1e-2, 19).tolist()],
            "elements": "radial",
        },
        spins={"chi1": 0.9, "tilt1": [0.3, 1.5]},
        integration={"orbits": 40},
    )
    survey = open_survey(path)
    assert survey["periastron_advance"].min() < -2
    ratio = frequency_ratio(survey)
    assert ratio.isel(eccentricity=slice(-3, None)).notnull().all()
    assert abs(ratio - ratio.isel(eccentricity=-1, drop=True)).max() < 0.01


def test_schwarzschild_s_scattering_angle(flybys):
    survey = open_survey(flybys)
    found = scattering(survey)
    angle, error = (found[name].to_numpy() for name in found)
    escaped = (survey["status"] == Status.escaped).to_numpy()
    exact = np.full(angle.shape, np.nan)
    pairs = zip(survey["energy"].to_numpy()[escaped], orbital_size(survey)[escaped], strict=True)
    exact[escaped] = [flyby_angle(*pair) for pair in pairs]
    assert np.isnan(angle[~escaped]).all()
    assert exact[0, 1] > np.pi
    np.testing.assert_allclose(angle[0, 1:], exact[0, 1:], rtol=1e-6)
    given = np.isfinite(angle)
    assert given[1, 1:4].all()
    assert not given[2, 3:].any()
    assert (abs(angle - exact)[given] < error[given] + 1e-6).all()


def test_rutherford_s_angle_holds_at_any_distance(run_survey):
    rng = np.random.default_rng(1)
    q, p = rng.normal(size=(3, 60)) * 10, rng.normal(size=(3, 60)) * 0.4
    table = table_text(**dict(zip(["qx", "qy", "qz", "px", "py", "pz"], [*q, *p], strict=True)))
    path = run_survey(
        NEWTON,
        table=table,
        orbit={"table": "table.csv"},
        integration={"t_end": 20, "plunge_radius": 1e-3},
    )
    survey = open_survey(path)
    energy, end = survey["energy"].to_numpy(), survey["final_state"].to_numpy()
    passes = (energy > 0) & ((q * p).sum(0) < 0) & ((end[:, :3] * end[:, 3:6]).sum(1) > 0)
    assert 10 < passes.sum() < 40
    exact = 2 * np.arctan(1 / (orbital_size(survey) * np.sqrt(2 * abs(energy))))
    angle = scattering(survey)["scattering_angle"]
    np.testing.assert_allclose(angle, np.where(passes, exact, np.nan), rtol=1e-9)


def test_with_spins_and_radiation_it_is_the_turn_of_the_momentum(run_survey):
    path = run_survey(
        SCHWARZSCHILD,
        binary={"mass_ratio": 1, "radiation": True},
        orbit={"qx": -1e5, "qy": [120, 300], "px": [0.04, 0.1]},
        spins={"chi1": 0.9, "tilt1": 1.5, "chi2": 0.9, "tilt2": 1.2},
        integration={"t_end": 6e6, "escape_radius": 1e5},
    )
    survey = open_survey(path)
    angle = scattering(survey)["scattering_angle"].to_numpy()
    is_captured = (survey["radiated_energy"] > survey["energy"]).to_numpy()
    assert is_captured.tolist() == [[True, False], [False, False]]
    assert np.isnan(angle[0, 0])
    p = survey["final_state"].to_numpy()[~is_captured][:, 3:6]
    cosine = p[:, 0] / np.linalg.norm(p, axis=1)
    np.testing.assert_allclose(np.cos(angle[~is_captured]), cosine, atol=3e-5)


def test_a_formula_s_reach_is_doubted(flybys):
    survey = open_survey(flybys).isel(qx=0).load()
    survey.attrs["extra_hamiltonian"] = "k * r^2"
    assert scattering(survey)["scattering_angle"].count() == 4
    # As if it added more than the kinetic energy, even so far out.
    assert scattering(survey.assign(energy=survey["energy"] + 1))["scattering_angle"].count() == 0


def test_steps_that_miss_the_periapsis_give_no_number(run_survey, ax):
    path = run_survey(
        SCHWARZSCHILD,
        orbit={"semi_major_axis": [1e4, 2e4], "eccentricity": 0.95},
        integration={"method": "FCRK4", "steps_per_orbit": [3, 3000], "orbits": 5},
    )
    survey = open_survey(path)
    assert frequency_ratio(survey).count("semi_major_axis").to_numpy().tolist() == [0, 2]
    assert "unresolved" in legend(plot_map(survey, ax, quantity="frequency_ratio"))


def test_flybys_and_bound_orbits_on_a_map(flybys, bound, ax):
    with pytest.warns(SurveyWarning, match="further out"):
        plot_map(open_survey(flybys), ax, quantity="scattering_angle")
    assert legend(ax) >= {"plunged", "ends too near"}
    assert "escaped" not in legend(ax)
    ax.clear()
    assert legend(plot_map(open_survey(bound), ax, quantity="scattering_angle")) == {"no flyby"}


def test_the_commands_know_them(analyze, bound, flybys, tmp_path):
    analyze("map", bound, "-q", "periapsis_passages")
    for path, name, other in (
        (bound, "frequency_ratio", "scattering_angle"),
        (flybys, "scattering_angle", "frequency_ratio"),
    ):
        rows = pd.read_csv(io.StringIO(analyze("export", path).out))
        survey = open_survey(path)
        expected = scattering(survey).assign(frequency_ratio=frequency_ratio(survey))
        np.testing.assert_allclose(rows[name], expected[name].to_numpy().ravel())
        assert rows[other].isna().all()
    analyze("report", flybys, "--select", "qx=@0", "-o", "page.html")
    page = (tmp_path / "page.html").read_text()
    assert "scattering_angle against qy" in page
    assert "frequency_ratio against" not in page
    assert "frequency_ratio?" in analyze("map", bound, "-q", "frequency_ration", code=2).err


def test_a_file_without_frequencies_names_the_key(bare):
    for measure in (frequency_ratio, scattering):
        with pytest.raises(SurveyError, match="frequencies = true"):
            measure(open_survey(bare))
