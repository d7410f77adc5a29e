import pytest

from pnsurvey import SurveyError, open_survey, select
from pnsurvey.selection import format_value, split


@pytest.mark.parametrize(
    ("key", "choice", "expected"),
    [
        ("method", "fcrk6", "FCRK6"),
        ("method", "GFCRK4", "FCRK4"),
        ("method", "Semi2, IRK4", ["Semi2", "IRK4"]),
        ("step", 4, 4),
        ("step", [2, 8], [2, 8]),
        ("step", "4:16", [4, 8, 16]),
        ("step", ":1", [0.5, 1]),
        ("step", "@-1", 32),
        ("flow_lambda", "0", 0),
        ("time", "1e4", [1e4]),
    ],
)
def test_choices(methods, key, choice, expected):
    assert select(open_survey(methods), **{key: choice})[key].values.tolist() == expected


@pytest.mark.parametrize("choice", ["5", "nan", "inf", "x", "@7", "@", "40:50", "1:2:3", "1,"])
def test_a_choice_that_matches_nothing_lists_the_values(methods, choice):
    with pytest.raises(SurveyError, match=r"step has 0\.5, 1, 2, 4, 8, 16, 32"):
        select(open_survey(methods), step=choice)


def test_every_value_can_be_selected_as_it_is_printed(bare):
    survey = open_survey(bare)
    for value in survey["c"].values:
        assert float(select(survey, c=format_value(value))["c"]) == value


def test_a_fixed_key_can_only_be_confirmed(methods):
    survey = open_survey(methods)
    assert select(survey, c=3.162).sizes == survey.sizes
    with pytest.raises(SurveyError, match=r"c has 3\.16228"):
        select(survey, c=10)


def test_a_misspelt_key_gets_a_suggestion(methods):
    with pytest.raises(SurveyError, match="did you mean flow_lambda"):
        select(open_survey(methods), flowlambda=0)


def test_a_table_is_filtered_by_its_columns(population):
    survey = open_survey(population)
    assert select(survey, qx=25)["orbit"].values.tolist() == [0, 3]
    assert int(select(survey, qx=25, py="0.1:")["orbit"]) == 0


def test_methods_that_ignore_lambda_appear_once(methods):
    runs = select(open_survey(methods), method="IRK4,FCRK4", flow_lambda="0,1")
    labels = [label for label, _ in split(runs, ["step"], 10)]
    assert labels == ["IRK4", "FCRK4, flow_lambda = 0", "FCRK4, flow_lambda = 1"]
