"""Finds the engine and runs it as a process, passing on its progress and its messages."""

import codecs
import errno
import os
import re
import shutil
import signal
import subprocess
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from pnsurvey.driving import installation
from pnsurvey.driving.installation import find_engine as find_engine
from pnsurvey.driving.launching import engine_environment, launcher_command
from pnsurvey.errors import EngineError, SurveyError, SurveyWarning
from pnsurvey.schema import LABELS
from pnsurvey.values.plain import count

CAN_CONTINUE = 75
_ENVIRONMENT = Path("scripts", "environment.sh")
_CLEAR_LINE = "\r\033[K"
_PREFIX = "pnsurvey: "


def launch_command(engine: Path, ranks: int | None) -> list[str]:
    """What stands before the engine's own arguments."""
    command = [str(engine)]
    if ranks is not None and ranks != 1:
        command = [*launcher_command(count("ranks", ranks), engine), *command]
    # A checkout may keep its libraries and its mpirun to itself.
    for checkout in (engine.resolve().parent.parent, installation.CHECKOUT):
        if installation.is_checkout(checkout):
            return [
                "bash",
                "-c",
                'source "$0" && exec "$@"',
                str(checkout / _ENVIRONMENT),
                *command,
            ]
    if not shutil.which(command[0]):
        raise SurveyError(f"ranks = {ranks} needs {command[0]}, which is not on PATH")
    return command


def knows_option(engine: Path, option: str) -> bool:
    """Whether its command `run` has the option, which an older engine may lack."""
    command = [*launch_command(engine, None), "run", "--help"]
    return option.encode() in _captured(command).stdout


def ask_engine(command: Sequence[str], folder: Path, cwd: Path) -> str:
    """What a short command prints. `folder` is left out of its messages, as in `run_engine`."""
    done = _captured(command, cwd)
    out, err = (
        text.decode(errors="replace").replace(f"{folder}/", "")
        for text in (done.stdout, done.stderr)
    )
    if done.returncode:
        raise _failure(err, done.returncode)
    return out


def is_mistake(warning: str) -> bool:
    """Not so for the engine's warning of a column that only this package reads."""
    return not any(f"('{label}') is not used" in warning for label in LABELS)


def run_engine(
    command: Sequence[str], progress: bool, folder: Path, by_file: bool, ranks: int = 1
) -> bool:
    """Wait for the engine, and tell whether its exit code says that the survey is complete.

    On Ctrl-C it saves first, and then KeyboardInterrupt goes on. Launchers differ in what they do
    with a signal, so `by_file` stops it by a file in `folder` instead. That is the temporary home
    of the survey, and is left out of messages.
    """
    stop_file = folder / "stop" if by_file else None
    command = [*command, f"--stop-file={stop_file}"] if stop_file else command
    # The engine draws its bar only on a terminal, so it gets one where a bar can be shown.
    shows_bar = progress and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    reading, writing = os.openpty() if shows_bar else os.pipe()
    relay = _Relay(reading, progress, f"{folder}/")
    try:
        try:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=writing,
                stderr=writing,
                env=engine_environment(ranks),
                process_group=0 if stop_file else None,
            )
        finally:
            os.close(writing)
        with process:
            try:
                relay.follow()
            except BaseException:
                if stop_file:
                    stop_file.touch()
                else:
                    process.send_signal(signal.SIGUSR1)
                relay.shows_lines = True
                relay.follow()
                raise
    finally:
        os.close(reading)
    for warning in filter(is_mistake, relay.warnings):
        warnings.warn(warning, SurveyWarning, stacklevel=3)
    said = "\n".join(relay.lines)
    if process.returncode == CAN_CONTINUE:
        warnings.warn(_last_words(said), SurveyWarning, stacklevel=3)
    elif process.returncode:
        raise _failure(said, process.returncode)
    return not process.returncode


def _captured(
    command: Sequence[str], cwd: Path | None = None
) -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, env=engine_environment(), cwd=cwd
    )


def _failure(said: str, code: int) -> EngineError:
    return EngineError(_last_words(said) or f"the engine ended with code {code}", code)


def _last_words(said: str) -> str:
    """The engine's error, or else the last thing that it or its launcher said."""
    for mark in (f"{_PREFIX}error: ", _PREFIX):
        if mark in said:
            # Open MPI adds its own report, between rules.
            return said.rpartition(mark)[2].split("\n-----")[0].strip()
    return said.strip()


class _Relay:
    """Sorts what the engine prints into progress, warnings and the rest."""

    def __init__(self, descriptor: int, shows_lines: bool, left_out: str) -> None:
        self.shows_lines = shows_lines
        self.warnings: list[str] = []
        self._descriptor = descriptor
        self._left_out = left_out
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self.lines: list[str] = []
        self._pending = ""
        self._bar = ""

    def follow(self) -> None:
        """Until the engine has closed its output."""
        while chunk := self._read():
            text = self._pending + self._decoder.decode(chunk)
            *lines, pending = re.split(r"\r?\n", text)
            for line in lines:
                self._take(line.rpartition(_CLEAR_LINE)[2].replace(self._left_out, ""))
            _, clear, bar = pending.rpartition(_CLEAR_LINE)
            self._pending = clear + bar
            if clear and bar.startswith("["):
                self._draw(bar)
        self._draw("")

    def _read(self) -> bytes:
        try:
            return os.read(self._descriptor, 1 << 16)
        except OSError as error:
            if error.errno != errno.EIO:  # a terminal's way of ending
                raise
            return b""

    def _take(self, line: str) -> None:
        if f"{_PREFIX}warning: " in line:
            self.warnings.append(line.partition("warning: ")[2])
            return
        self.lines.append(line)
        if self.shows_lines and line.startswith(_PREFIX) and not line.startswith(f"{_PREFIX}error"):
            self._draw("")
            print(line, file=sys.stderr, flush=True)

    def _draw(self, bar: str) -> None:
        if bar != self._bar:
            # Notebooks know the carriage return, but no code for clearing a line.
            print(f"\r{bar:{len(self._bar)}}", end="" if bar else "\r", file=sys.stderr, flush=True)
            self._bar = bar
