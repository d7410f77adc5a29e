"""Each example's files in jobs/, and how to run it. `{}` stands for the folder of the copy."""

from typing import NamedTuple


class Example(NamedTuple):
    about: str
    files: tuple[str, ...]
    commands: tuple[str, ...]


def _survey(name: str, about: str, analysis: str, *more: str) -> dict[str, Example]:
    command, _, options = analysis.partition(" ")
    commands = (
        f"pnsurvey run {{}}/{name}.toml",
        f"pnsurvey-analyze {command} {name}.h5 {options}".rstrip(),
    )
    return {name: Example(about, (f"{name}.toml", *more), commands)}


def _script(name: str, about: str, *more: str) -> dict[str, Example]:
    return {name: Example(about, (name, "paper/prepare.sh", *more), (f"{{}}/{name}",))}


def _batch(name: str, about: str, *more: str) -> dict[str, Example]:
    command = f"sbatch --ntasks=2 --cpus-per-task=4 {{}}/{name}.sbatch SURVEY.toml"
    return {name: Example(about, (f"{name}.sbatch", *more), (command,))}


EXAMPLES = {
    **_survey("chaos_map", "the quickstart's map of chaos, with 9191 orbits", "map -q lyapunov"),
    **_survey("population", "binaries from a table", "summary", "population.csv"),
    **_survey("mercury", "Mercury's perihelion advance", "rates --total-mass 1.00000016601"),
    **_survey("double_pulsar", "three rates of the double pulsar", "rates --total-mass 2.587053"),
    **_survey("neutron_stars", "tides and quadrupoles, as formulas", "summary"),
    **_script("spin_tilts", "chaos over the two spins' tilts", "spin_tilts.toml"),
    **_script(
        "chaos_before_merger",
        "the Lyapunov time beside the time to merger",
        "chaos_before_merger.py",
        "chaos_before_merger.toml",
        "chaos_near_plunge.py",
    ),
    **_script(
        "merger_times",
        "both models beside numerical relativity",
        "merger_times.py",
        "merger_times.csv",
    ),
    **_script("compare_lalsuite", "both models beside LALSuite", "compare_lalsuite.py"),
    **_script(
        "reproduce_paper",
        "the figures and tables of arXiv:2408.06591",
        "paper/survey.toml",
        "paper/lambda_energy.toml",
        "paper/figures.py",
        "paper/tables.py",
        "paper/published_cpu_seconds.csv",
    ),
    **_batch("hybrid", "a SLURM script for any survey"),
    **_batch("until_complete", "a SLURM script that requeues itself", "hybrid.sbatch"),
}
