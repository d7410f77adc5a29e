"""The subcommands and their options."""

import gc
import sys
from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType

from pnsurvey.values.names import MAX_ENERGY_ERROR, Status, Verdict


def build_parser() -> ArgumentParser:
    """The parser; what it returns has the function to call as `command`."""
    parser = ArgumentParser(
        prog="pnsurvey-analyze",
        description="Figures, tables and rates from a pnsurvey results file.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND", dest="name")

    def add(name: str, about: str, command: str) -> ArgumentParser:
        sub = subparsers.add_parser(name, help=about, description=about)
        sub.set_defaults(command=partial(_call, command))
        return sub

    def add_text(name: str, about: str, command: str) -> ArgumentParser:
        return _add_input(add(name, about, command), "the file to write (default: standard output)")

    def add_figure(name: str, about: str, command: str) -> ArgumentParser:
        output = f"a .png, .pdf or .svg file (default: RESULTS_{name}.png in this folder)"
        sub = _add_input(add(name, about, command), output)
        sub.add_argument("--title", help="text above the figure (default: the selected values)")
        return sub

    _add_rule(add_text("summary", "counts by status, worst errors, chaotic share", "texts.summary"))

    sub = add_figure("map", "any result over two dimensions", "commands.map_")
    _add_quantity(
        sub,
        "a result such as frequency_ratio or scattering_angle, or status or verdict "
        "(default: megno, or relative_energy_error)",
    )
    _add_axes(sub, "xy", "the dimension or table column")
    sub.add_argument(
        "--limits", nargs=2, type=float, metavar=("LOW", "HIGH"), help="of the colours"
    )
    sub.add_argument("--log", action=BooleanOptionalAction, help="logarithmic colours")
    sub.add_argument(
        "--show-ended", action="store_true", help="values of runs that ended early too"
    )
    _add_rule(sub)

    sub = add_figure("profile", "any result along one dimension", "commands.profile")
    _add_quantity(sub, "a result (default: megno, or relative_energy_error)")
    _add_axes(sub, "x", "the dimension or table column")

    sub = add_figure("history", "errors and chaos indicators against time", "commands.history")
    _add_quantity(
        sub,
        "energy_error, global_error, megno or fli (default: a panel for each), or from a "
        "trajectory tilt1, tilt2 or chi_eff",
    )

    sub = add_figure("orbit", "a stored trajectory", "commands.orbit")
    _add_axes(sub, "xy", "the component")
    sub.set_defaults(x="qx", y="qy")

    about = "a Poincaré section at the periapsis, as a figure or -o FILE.csv"
    sub = add_figure("section", about, "commands.section")
    _add_axes(sub, "xy", "azimuth1, tilt1, azimuth2, tilt2, angular_momentum or separation")

    about = "eccentricity against frequency, as a figure or -o FILE.csv"
    add_figure("eccentricity", about, "commands.eccentricity")

    _add_rule(add_figure("spectrum", "the Lyapunov exponents and time", "commands.spectrum"))

    sub = add_figure(
        "waveform", "the quadrupole wave, as a figure or -o FILE.csv", "commands.waveform"
    )
    sub.add_argument(
        "--inclination", type=float, default=0.0, help="from +z, in radians (default: 0)"
    )
    sub.add_argument("--azimuth", type=float, default=0.0, help="from +x, in radians (default: 0)")
    sub.add_argument("--distance-mpc", type=float, help="for the strain itself; needs the mass")
    sub.add_argument(
        "--spin-orbit",
        action=BooleanOptionalAction,
        help="the spins' correction of the amplitude (default: with the model eob)",
    )
    sub.add_argument("--spectrum", action="store_true", help="against frequency")

    for name, about, command in (
        ("convergence", "error against step, with fitted orders", "commands.convergence"),
        ("efficiency", "error against CPU time", "commands.efficiency"),
        ("lambda", "error against flow_lambda", "commands.lambda_"),
    ):
        sub = add_figure(name, about, command)
        _add_quantity(sub, "the error (default: global_error, or energy_error_max)")

    add_text("rates", "periastron advance, precession and decay of one run", "real_binaries.rates")

    sub = add_text("export", "a tidy CSV table with a row for each run", "texts.export")
    sub.add_argument("--histories", action="store_true", help="a row for each sample of each run")
    _add_rule(sub)

    sub = add("report", "one self-contained HTML page", "commands.report")
    _add_rule(_add_input(sub, "the .html file (default: RESULTS_report.html in this folder)"))

    _add_follow_up(add("follow-up", "write the survey that repeats some runs", "follow_up.write"))
    _add_keys(
        add("keys", "the survey keys for a real binary, or a catalogue", "real_binaries.keys")
    )
    _add_rule(add_text("units", "results in years, kilometres and hertz", "real_binaries.units"))

    sub = add("examples", "list the example jobs, or copy one out", "examples.examples")
    sub.add_argument("example", nargs="?", metavar="NAME", help="the one to copy")
    sub.add_argument("-o", "--output", type=Path, metavar="FOLDER", help="default: jobs")
    return parser


def _call(command: str, options: Namespace) -> None:
    """A command's module is imported only to run it, so that --help needs no library."""
    module, _, function = command.partition(".")
    getattr(_imported(f"pnsurvey.cli.{module}"), function)(options)


def _imported(name: str) -> ModuleType:
    """Libraries make many objects and little garbage, so the collector is kept off them."""
    if name in sys.modules or not gc.isenabled():
        return import_module(name)
    gc.disable()
    try:
        return import_module(name)
    finally:
        gc.freeze()
        gc.enable()


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *unused: object, **more: object) -> None:
        print(parser.prog, import_module("importlib.metadata").version("pnsurvey"))
        parser.exit()


def _add_input(sub: ArgumentParser, output: str) -> ArgumentParser:
    sub.add_argument("file", type=Path, metavar="RESULTS.h5", help="written by `pnsurvey run`")
    sub.add_argument("-o", "--output", type=Path, metavar="FILE", help=output)
    sub.add_argument(
        "--select",
        type=_choice,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="keep one value, several (4,8), a range (4:16) or a position (@0); may be repeated",
    )
    _add_pairs(sub, "--overlay", "LATER.h5", "a follow-up, whose runs replace the file's", Path)
    about = "m1 + m2 in solar masses, which fixes the physical units"
    sub.add_argument("--total-mass", type=float, metavar="M", help=about)
    about = "the survey's table, for its names and masses (default: found beside the results)"
    sub.add_argument("--table", type=Path, metavar="TABLE.csv", help=about)
    return sub


def _add_quantity(sub: ArgumentParser, about: str) -> None:
    sub.add_argument("-q", "--quantity", metavar="NAME", help=about)


def _add_axes(sub: ArgumentParser, axes: str, about: str) -> None:
    for axis in axes:
        sub.add_argument(f"-{axis}", f"--{axis}", metavar="KEY", help=f"{about} along {axis}")


def _add_rule(sub: ArgumentParser) -> None:
    sub.add_argument(
        "--max-energy-error",
        type=float,
        default=MAX_ENERGY_ERROR,
        metavar="X",
        help="the relative energy error up to which chaos indicators count (default: %(default)g)",
    )


def _add_pairs(
    sub: ArgumentParser, name: str, metavar: str, about: str, kind: Callable[[str], object]
) -> None:
    sub.add_argument(name, type=kind, action="append", default=[], metavar=metavar, help=about)


def _add_follow_up(sub: ArgumentParser) -> None:
    _add_rule(_add_input(sub, "the survey to write (default: RESULTS_follow-up.toml here)"))
    for name, kinds in (("verdict", Verdict), ("status", Status)):
        choices = [member.name for member in kinds]
        about = f"only the runs with this {name}; may be repeated"
        sub.add_argument(f"--{name}", choices=choices, action="append", default=[], help=about)
    _add_pairs(sub, "--set", "KEY=VALUE", "a key to change, with a TOML value", _choice)
    _add_pairs(sub, "--unset", "KEY", "a key to remove", str)
    about = "N times as many intervals along each axis"
    sub.add_argument("--refine", type=int, default=1, metavar="N", help=about)


def _add_keys(sub: ArgumentParser) -> None:
    about = "a catalogue, as text, JSON or HDF5; the values below then hold for all its rows"
    sub.add_argument("catalogue", nargs="?", type=Path, metavar="TABLE", help=about)
    sub.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="the converted catalogue")
    for body in "12":
        sub.add_argument(f"--mass{body}", type=float, help="in solar masses")
    sub.add_argument("--period-days", type=float, help="the orbital period")
    sub.add_argument("--gw-frequency-hz", type=float, help="or twice the orbital frequency")
    sub.add_argument("--eccentricity", type=float, help="default: 0 for one binary")
    about = "multiplies masses in the source's frame by 1 + Z"
    sub.add_argument("--redshift", type=float, metavar="Z", help=about)
    sub.add_argument("--no-spins", action="store_true", help="go without the catalogue's spins")
    sub.add_argument("--years", type=float, help="for one binary, also give t_end for so long")
    _add_pairs(sub, "--column", "QUANTITY=HEADING", "such as mass2=MINMASS", _choice)
    _add_pairs(sub, "--unit", "QUANTITY=UNIT", "such as period=days", _choice)
    _add_pairs(sub, "--value", "QUANTITY=NUMBER", "for all rows, such as tilt1=0", _numbered)
    _add_pairs(sub, "--ignore", "HEADING", "a column to go without; * is any text", str)
    sub.add_argument("--group", metavar="PATH", help="which table of an HDF5 or JSON file")
    sub.add_argument("--encoding", metavar="NAME", help="the code page, such as cp1251")


def _numbered(text: str) -> tuple[str, float]:
    key, value = _choice(text)
    try:
        return key, float(value)
    except ValueError:
        raise ArgumentTypeError(f"{value!r} is not a number; a unit goes in --unit") from None


def _choice(text: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise ArgumentTypeError(f"{text!r} is not KEY=VALUE")
    return key, value
