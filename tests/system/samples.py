"""Surveys for the tests, written with one key on each line."""

import json
from pathlib import Path

SECTIONS = {
    "binary": "mass_ratio c terms precession model radiation",
    "orbit": "qx qy qz px py pz semi_major_axis eccentricity mean_anomaly table elements",
    "integration": "method step steps_per_orbit t_end orbits flow_lambda spin_variables "
    "energy_tolerance plunge_radius escape_radius",
    "diagnostics": "chaos sali global_error samples sample_spacing trajectory "
    "spectrum stop_at_megno frequencies averages",
}


def span(first, last, count, **more):
    return {"from": first, "to": last, "count": count, **more}


# Around the orbit of arXiv:2408.06591.
SMALL = {
    "mass_ratio": 0.28,
    "c": 10,
    "qx": 25.34,
    "py": span(0.16, 0.2, 5),
    "spin1": 0.0479,
    "xi1": 0.0445,
    "spin2": 0.6104,
    "tilt2": 1.45,
    "method": "FCRK4",
    "step": 8,
    "t_end": 400,
}
# No run of it ends while a test waits.
ENDLESS = SMALL | {"t_end": 1e12, "py": span(0.16, 0.2, 70)}
# Chaos would magnify any slip in the last bit. Each run chooses its method and step.
CHAOTIC = {
    "mass_ratio": 1,
    "c": 1,
    "qx": 8,
    "py": [0.39, 0.395, 0.4],
    "s1x": 0.25,
    "s2y": 0.25,
    "samples": 50,
    "trajectory": True,
}
# The orbit comes from table.csv.
TABLE = {"c": 10, "table": "table.csv", "method": "FCRK4", "step": 8, "t_end": 40}


def toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{k} = {toml_value(v)}" for k, v in value.items()) + " }"
    return json.dumps(value)


def survey_text(base=SMALL, **changes):
    """A key set to None is left out."""
    sections = {}
    for key, value in (base | changes).items():
        section = next((name for name, keys in SECTIONS.items() if key in keys.split()), "spins")
        if value is not None:
            sections.setdefault(section, []).append(f"{key} = {toml_value(value)}\n")
    return "\n".join(f"[{name}]\n" + "".join(lines) for name, lines in sections.items())


def write_survey(base=SMALL, path="survey.toml", **changes):
    Path(path).write_text(survey_text(base, **changes))
    return path
