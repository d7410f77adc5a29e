"""Tables in the layouts and conventions of population codes must not run as other binaries."""

from pathlib import Path

import pytest
from harness import assert_mentions, files_here, pnsurvey
from samples import TABLE, write_survey

NAMES = ["id", "mass_ratio", "SemiMajorAxis", "tilt1", "chi1", "period"]
ROW = ["101", "0.5", "25.25", "0.25", "0.5", "3.5"]


def table(*lines, delimiter=",", names=NAMES):
    """Lists are rows, and None stands for the header."""
    rows = [names if line is None else line for line in (*lines, ROW)]
    return "".join((row if isinstance(row, str) else delimiter.join(row)) + "\n" for row in rows)


def engine(content, command="run", code=0, **changes):
    Path("table.csv").write_text(content)
    Path("survey.h5").unlink(missing_ok=True)
    return pnsurvey(command, write_survey(TABLE, **changes), code=code)


def advice(done):
    return [warning for warning in done.warnings if "is not used" not in warning]


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "|", "  "])
@pytest.mark.parametrize("comment", ["", "#", "# units: "])
@pytest.mark.parametrize(("above", "unit"), [(True, "AU"), (True, "(Rsol)"), (False, "[km]")])
def test_a_row_of_physical_units_is_refused(delimiter, comment, above, unit):
    units = comment + delimiter.join(["-", "-", unit, "rad", "-", "days"])
    content = table(*((units, None) if above else (None, units)), delimiter=delimiter)
    assert_mentions(
        engine(content, "check", code=2).error,
        f"table.csv:{1 if above else 2}:",
        f"column 3 (semi_major_axis) the unit '{unit}'",
        "pnsurvey-analyze keys TABLE -o OUT.csv",
    )


OTHER_UNITS = {
    "types above them": (table("INT,FLOAT,FLOAT,FLOAT,FLOAT,FLOAT", "-,-,AU,-,-,d", None), "'AU'"),
    "degrees": (table(None, ",,M,deg,,"), "(tilt1) the unit 'deg', but a table is read in radians"),
    "cut short": (table(",,R_sun", None), "'R_sun'"),
    "another delimiter": (table("# - - AU - - d", None), "'AU'"),
    "gaps between blanks": (table(None, "#      (AU)    (days)", delimiter=" "), "'(AU)'"),
    "labelled": (table("units,,AU,,,", None), "'AU'"),
    "descriptions": (table("id,q,size (AU),tilt,spin,period (d)", None), "'(AU)'"),
    "astropy": (table("# - {name: tilt1, unit: deg, datatype: float64}", None), "'deg'"),
}


@pytest.mark.parametrize("form", OTHER_UNITS)
def test_other_ways_to_declare_a_unit(form):
    content, part = OTHER_UNITS[form]
    assert_mentions(engine(content, code=2).error, "table.csv", part)
    assert files_here() == ["survey.toml", "table.csv"]


HARMLESS = {
    "own units": table("-,1,GM/c^2,rad,-,M", None),
    "own units in a comment": table(None, "# -,-,[M],[rad],-,-"),
    "on a column that is not used": table("-,-,M,-,-,days", None),
    "likewise between blanks": table("#     (days)", None, delimiter=" "),
    "their source": table("# semi_major_axis converted from AU", None),
    "a title with a word for each column": table("Pairs from AU to pc wide", None, delimiter=" "),
    "other names": table("n,q,size,s,h,period", None),
    "a row commented out": table(None, "# d,0.5,25,1,0.5,3"),
}


@pytest.mark.parametrize("form", HARMLESS)
def test_units_that_change_no_binary_are_accepted(form):
    assert not advice(engine(HARMLESS[form]))


@pytest.mark.parametrize("note", ["# semi_major_axis in AU", "All angles are in degrees."])
def test_a_sentence_about_units_gets_a_warning(note):
    (warning,) = advice(engine(table(note, None)))
    assert_mentions(warning, "table.csv:1:", note, "pnsurvey-analyze keys")


def with_masses(names, *rows):
    return f"{names},mass_ratio,qx,py\n" + "".join(f"{row},25,0.2\n" for row in rows)


@pytest.mark.parametrize(
    "names",
    ["mass_1,mass_2", "Mass(1),Mass(2)", "m1 [Msun],m2 [Msun]", "mass_1_source,mass_2_source"],
)
def test_a_mass_ratio_that_is_the_inverse_is_refused_at_its_row(names):
    error = engine(with_masses(names, "10,10,1", "32.0,8.0,0.25"), code=2).error
    assert_mentions(error, "table.csv:3: row 2", "'0.25'", *names.split(","), "here 4", "m2/m1")


@pytest.mark.parametrize(("row", "inverse"), [("30,10,2", False), ("1.402,1.398,0.9971", True)])
def test_other_contradictions(row, inverse):
    error = engine(with_masses("m1,m2", row), code=2).error
    assert "contradicts" in error
    assert ("inverse" in error) == inverse


def test_masses_that_agree_or_are_missing_are_accepted():
    rows = ["32,8,4", "8,32,0.25", "1.4,1.3,1.1", "35.6,30.6,1.17", "10,30,0.3", ",,2", "*,0,2"]
    assert not advice(engine(with_masses("m1,m2", *rows)))
    assert not advice(engine(with_masses("Mass@ZAMS(1),Mass@ZAMS(2)", "32,8,0.25")))


@pytest.mark.parametrize(("mass_ratio", "count"), [(4, 0), (0.25, 1), ([1, 4], 1)])
def test_a_mass_ratio_in_the_survey_is_held_against_the_masses(mass_ratio, count):
    warnings = advice(engine("m1,m2,qx,py\n32,8,25,0.2\n", mass_ratio=mass_ratio))
    assert len(warnings) == count
    for warning in warnings:
        assert_mentions(warning, "survey.toml:3: mass_ratio", "table.csv:2", "m1/m2 = 4")


def test_a_short_name_gets_its_key_unless_that_has_a_column():
    (warning,) = engine("mass_ratio,semi_major_axis,ecc\n1,300,0.6\n").warnings
    assert warning.endswith("Did you mean 'eccentricity'?")
    (warning,) = engine("mass_ratio,semi_major_axis,q\n2,300,0.5\n").warnings
    assert "Did you mean" not in warning


def test_a_catalogue_without_keys_is_sent_to_the_converter():
    error = engine("#;NAME;PB;ECC;\n;;(days);;\n1;J1;0.32;0.61;\n", code=2).error
    assert_mentions(error, "no header", "pnsurvey-analyze keys")
