import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from surveys import PAPER, edited, span

from pnsurvey import Status, SurveyWarning, open_survey, plots, select
from pnsurvey.plots import map as map_module
from pnsurvey.plots.map_colours import COLOURS


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def colour_at(ax, x, y):
    """The pixel that the finished figure has at a point of the data."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    column, row = ax.transData.transform((x, y)).astype(int)
    return np.asarray(canvas.buffer_rgba())[-row, column] / 255


def test_a_map_tells_every_status_apart(grid, tmp_path, ax):
    def every_status(file):
        file["status"][: len(Status), 2] = list(Status)

    survey = open_survey(edited(grid, tmp_path, every_status))
    assert plots.plot_map(survey, ax, quantity="r_min") is ax
    for status in set(Status) - {Status.ok}:
        shown = colour_at(ax, float(survey["qx"][status]), 2)
        assert shown == pytest.approx(to_rgba(COLOURS[status.name]), abs=0.01)
        assert status.name.replace("_", " ") in legend(ax)
    assert len(set(COLOURS.values())) == len(COLOURS)


@pytest.mark.parametrize("axes", [("qx", "py"), ("py", "qx")])
def test_a_map_puts_each_value_in_its_cell(grid, ax, axes):
    survey = open_survey(grid)
    plots.plot_map(survey, ax, quantity="t_final", x=axes[0], show_ended=True)
    expected = survey["t_final"].transpose(*axes[::-1])
    np.testing.assert_array_equal(ax.collections[0].get_array(), expected)


def test_a_map_of_the_verdict_has_both_kinds_of_orbit(grid, ax):
    plots.plot_map(open_survey(grid), ax, quantity="verdict")
    assert {"regular", "chaotic", "plunged", "escaped"} <= set(legend(ax))


def test_a_chaos_map_hides_runs_whose_step_is_too_long(methods, ax):
    runs = select(open_survey(methods), flow_lambda=0.5)
    plots.plot_map(runs, ax, x="step")
    hidden = np.ma.getmaskarray(ax.collections[0].get_array())
    np.testing.assert_array_equal(hidden, runs["energy_error_max"] > 1e-6 * abs(runs["energy"]))
    assert legend(ax) == ["energy error too large"]


def test_a_map_sorts_its_axes_follows_log_ranges_and_thins_huge_ones(run_survey, ax, monkeypatch):
    path = run_survey(
        PAPER,
        binary={"c": span(300, 3, 20, scale="log")},
        orbit={"py": span(0.17, 0.19, 10)},
        integration={"t_end": 20},
    )
    monkeypatch.setattr(map_module, "MAX_CELLS_PER_SIDE", 10)
    survey = open_survey(path)
    with pytest.warns(SurveyWarning, match="One value of c in 2"):
        plots.plot_map(survey, ax, quantity="energy")
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    np.testing.assert_array_equal(ax.collections[0].get_array(), survey["energy"][::2][::-1].T)


def test_a_table_is_mapped_over_its_columns(population, ax):
    plots.plot_map(open_survey(population), ax, quantity="r_max")
    assert ax.collections[0].get_offsets().tolist() == [[25, 0.18], [30, 0.17], [20, 0.2]]
    assert ax.collections[1].get_offsets().tolist() == [[25, 0.001]]


def test_convergence_gives_each_slope_in_the_legend(methods, ax):
    runs = select(open_survey(methods), flow_lambda=0.5, step="8:", method="IRK4,FCRK6")
    plots.plot_convergence(runs, ax)
    slopes = dict(label.split(": slope ") for label in legend(ax))
    assert {name: round(float(slope)) for name, slope in slopes.items()} == {"IRK4": 4, "FCRK6": 6}


def test_efficiency_is_error_against_cpu_time(methods, ax):
    runs = select(open_survey(methods), flow_lambda=0.5, method="IRK4")
    (line,) = plots.plot_efficiency(runs, ax).lines
    np.testing.assert_array_equal(line.get_data(), [runs["cpu_seconds"], runs["global_error"]])


def test_lambda_is_error_against_lambda(methods, ax):
    runs = select(open_survey(methods), step=8, method="FCRK4")
    (line,) = plots.plot_lambda(runs, ax).lines
    np.testing.assert_array_equal(line.get_data(), [[0, 0.5, 1], runs["global_error"]])


def test_a_history_shows_the_size_of_the_energy_error(single):
    survey = open_survey(single)
    ax = plots.plot_history(survey)
    expected = [survey["time"], abs(survey["energy_error_history"])]
    np.testing.assert_array_equal(ax.lines[0].get_data(), expected)
    plt.close(ax.figure)


@pytest.mark.parametrize(
    "plot", [plots.plot_convergence, plots.plot_efficiency, plots.plot_history]
)
def test_no_figure_shows_a_meaningless_global_error(lost_reference, ax, plot):
    with pytest.warns(SurveyWarning, match="reference is not accurate enough"):
        plot(open_survey(lost_reference), ax, quantity="global_error")
    assert all(np.isnan(line.get_ydata()[-1:]).all() for line in ax.lines)


def test_long_error_histories_of_several_runs_get_an_envelope(run_survey, ax):
    path = run_survey(PAPER, integration={"step": [40, 80]}, diagnostics={"samples": 500})
    survey = open_survey(path)
    plots.plot_history(survey, ax)
    envelope = ax.get_legend_handles_labels()[0][1]
    expected = abs(survey["energy_error_history"][1]).coarsen(time=10).max()
    np.testing.assert_array_equal(envelope.get_ydata(), expected)


def test_convergence_falls_back_on_the_energy_error_under_chaos(lost_reference, ax):
    assert "energy error" in plots.plot_convergence(open_survey(lost_reference), ax).get_ylabel()


def test_an_orbit_is_a_line_only_where_the_samples_resolve_it(single, ax):
    survey = open_survey(single)
    plots.plot_orbit(survey, ax, x="qz", y="pz")
    plots.plot_orbit(survey.isel(time=slice(None, None, 10)), ax, x="qz", y="pz")
    assert [line.get_linestyle() for line in ax.lines] == ["-", "None"]
    expected = survey["state_history"].sel(component=["qz", "pz"])
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), expected)
