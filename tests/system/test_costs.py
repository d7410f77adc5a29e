"""What `check` foresees, and what `run` says of runs that take long."""

import json
import re
import resource
from pathlib import Path

import pytest
from harness import assert_mentions, mpirun, pnsurvey
from samples import span, write_survey

ONE_RUN = {"mass_ratio": 1, "c": 100, "semi_major_axis": 1, "eccentricity": 0.3, "orbits": 1.5e4}
INSPIRAL = {"mass_ratio": 1, "c": 1, "terms": ["1pn", "2pn", "2.5pn"], "t_end": 1e23}
# Like the Hulse-Taylor pulsar, with 1e12 orbits to go.
WIDE_PAIR = INSPIRAL | {"semi_major_axis": 5e5, "eccentricity": 0.617}
IDLE_LANES = {
    "one run": ONE_RUN,
    "an inspiral": INSPIRAL | {"semi_major_axis": 220, "eccentricity": 0.617},
    "one long among short": ONE_RUN | {"orbits": None, "t_end": 9e4, "semi_major_axis": [1, 9, 20]},
    "one long in a long table": ONE_RUN
    | {"orbits": None, "t_end": 9e4, "semi_major_axis": None, "table": "table.csv"},
    "one for each method": ONE_RUN
    | {"method": ["IRK8", "TFCRK8"], "steps_per_orbit": 32, "orbits": 2500},
}


def check(*arguments):
    return json.loads(pnsurvey("check", "--json", *arguments).out)


def cpu_seconds_of_run(*options):
    def used():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    pnsurvey("run", "survey.toml", "--threads", 1, *options)
    return used() - before


@pytest.mark.parametrize("case", IDLE_LANES)
def test_check_is_within_a_factor_of_two_where_lanes_are_idle(case):
    Path("table.csv").write_text("semi_major_axis\n" + "900\n" * 700 + "1\n" + "900\n" * 700)
    write_survey(IDLE_LANES[case])
    ratios = []
    for _ in range(3):  # a shared processor's speed changes from moment to moment
        shown = re.search(r"core time: (\S+) s on", pnsurvey("check", "survey.toml").out)
        work = cpu_seconds_of_run("--overwrite") - cpu_seconds_of_run()
        ratios.append(float(shown[1]) / work)
        if 0.5 < ratios[-1] < 2:
            break
    assert 0.5 < ratios[-1] < 2, ratios


def test_a_run_that_does_not_get_round_once_gives_a_lower_bound():
    write_survey(ONE_RUN, method="TFCRK8", steps_per_orbit=1e9, orbits=100)
    assert "estimated core time: at least " in pnsurvey("check", "survey.toml").out
    report = check("survey.toml")
    assert report["is_lower_bound"] is True
    assert report["core_seconds"] >= 100  # each orbit takes more than the time allowed


def test_json_holds_the_report_and_the_warnings():
    name = 'a "λ"\\.toml'
    done = pnsurvey("check", "--json", write_survey(path=name, step=[8, 8]))
    assert done.err == ""
    report = json.loads(done.out)
    kinds = {"runs": int, "file_bytes": int, "core_seconds": float, "is_lower_bound": bool}
    assert {key: type(value) for key, value in report.items()} == kinds | {
        "lanes": int,
        "warnings": list,
    }
    assert (report["runs"], report["is_lower_bound"]) == (10, False)
    assert_mentions(report["warnings"][0], name, "more than once")
    assert f" x {report['lanes']} lane" in pnsurvey("run", name, "-o", "survey.h5").err
    assert report["file_bytes"] == pytest.approx(Path("survey.h5").stat().st_size, rel=0.5)


@pytest.mark.parametrize(
    "changes",
    [{}, {"semi_major_axis": span(20, 5e5, 999)}, {"semi_major_axis": None, "table": "table.csv"}],
    ids=["alone", "last of a grid", "in a table"],
)
def test_a_run_of_years_is_announced_before_any_work(changes):
    Path("table.csv").write_text("semi_major_axis\n" + "20\n" * 700 + "5e5\n" + "20\n" * 700)
    write_survey(WIDE_PAIR, **changes)
    job = pnsurvey("run", "survey.toml", "--quiet", "--max-wall-time", 0, code=75)
    assert_mentions(job.warnings[-1], "a single run will take", "years")
    assert "years" in check("survey.toml")["warnings"][-1]


def test_one_that_was_not_foreseen_is_announced_once_it_runs(start):
    write_survey(WIDE_PAIR, semi_major_axis=[50, 5e5, 60])
    job = start("run", "survey.toml", "--quiet").read_until("a single run will take")
    job.terminate()
    assert job.finish(75).err.count("years") == 1


@pytest.mark.parametrize("ranks", [0, 2])
def test_a_single_run_shows_how_far_it_has_come(start, ranks):
    # Its end time is 1e8 times its time to merge.
    write_survey(WIDE_PAIR, semi_major_axis=5000)
    job = start("run", "survey.toml", launcher=mpirun(ranks)).read_until(" left")
    job.ask_to_stop()
    shown = re.search(r"% 0/1 runs, 1 at (\S+)%, \S+ (min|h) left", job.finish(75).err)
    assert 1e-3 < float(shown[1]) < 50
    assert not job.warnings
