"""Finds the engine and what is installed with it, in a checkout or under any prefix."""

import os
import shutil
import sys
from importlib import metadata
from pathlib import Path

from pnsurvey.errors import SurveyError

CHECKOUT = Path(__file__).resolve().parents[4]
_SHARED = Path("share", "pnsurvey")


def find_engine(named: str | os.PathLike[str] | None = None) -> Path:
    """The engine named here or by PNSURVEY, else the checkout's, an installed one, or PATH's."""
    named = named or os.environ.get("PNSURVEY")
    if named:
        candidates = [os.path.expanduser(named)]  # noqa: PTH111, as Path would drop a leading ./
    else:
        places = [CHECKOUT / "build", *_package_folders(), Path(sys.prefix, "bin")]
        candidates = [*(str(place / "pnsurvey") for place in places), "pnsurvey"]
    for candidate in candidates:
        if found := shutil.which(candidate):
            return Path(found).absolute()
    raise SurveyError(
        f"found no engine (looked for {', '.join(candidates)}). Install pnsurvey's wheel or the "
        "root of its checkout with pip. Or build the engine with scripts/setup, then put "
        "build/pnsurvey on PATH or name it in the variable PNSURVEY"
    )


def find_launcher(engine: Path | None) -> str:
    """PNSURVEY_LAUNCHER, else the mpirun that pip's engine was built for, else PATH's."""
    named = os.environ.get("PNSURVEY_LAUNCHER", "mpirun")
    if engine and named == "mpirun":
        folder = engine.resolve().parent
        if (note := folder.parent / _SHARED / "launcher").is_file():
            return shutil.which(folder / os.fsdecode(note.read_bytes()).strip()) or named
    return named


def find_jobs() -> Path:
    """The folder of the examples: the checkout's, or that of the engine's installation."""
    if is_checkout(CHECKOUT):
        return CHECKOUT / "jobs"
    engines = _package_folders() or [find_engine().resolve().parent]
    for folder in (engines[0].parent / _SHARED / "jobs", engines[0].parent / "jobs"):
        if folder.is_dir():
            return folder
    raise SurveyError(f"the examples come with the engine, but that in {engines[0]} has none")


def is_checkout(folder: Path) -> bool:
    return (folder / "scripts/environment.sh").is_file() and (folder / "include/pnsurvey").is_dir()


def _package_folders() -> list[Path]:
    """Where pip put this package's own engine, if it has one. With --user, not under sys.prefix."""
    packages = str(Path(__file__).parents[2])
    return [
        Path(str(file.locate())).resolve().parent
        for package in metadata.distributions(name="pnsurvey", path=[packages])
        for file in package.files or []
        if file.match("bin/pnsurvey")
    ]
