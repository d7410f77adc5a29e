"""Runs a subcommand, and turns what goes wrong into a message and an exit code."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from pnsurvey.cli.model_options import add_model_options
from pnsurvey.cli.parser import build_parser
from pnsurvey.errors import SurveyError, SurveyWarning

BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0, or with 2 for a bad command, input or output path."""
    _allow_any_name(restart=argv is None)
    parser = build_parser()
    add_model_options(parser._subparsers._group_actions[0].choices["keys"])  # type: ignore[union-attr, index]
    options = parser.parse_args(argv)
    try:
        with warnings.catch_warnings(record=True, action="always", category=SurveyWarning) as seen:
            options.command(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # A reader such as `head` has had enough; keep Python from complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (SurveyError, OSError) as error:
        print(f"{parser.prog}: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    for message in dict.fromkeys(str(warning.message) for warning in seen):
        print(f"{parser.prog}: note: {message}", file=sys.stderr)
    return 0


def _allow_any_name(restart: bool) -> None:
    """Take an ASCII locale for UTF-8, and escape what another one cannot print."""
    # Arguments and paths follow the locale too, and Python can change that only as it starts.
    if restart and sys.getfilesystemencoding() == "ascii":
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    if isinstance(sys.stdout, io.TextIOWrapper):
        is_utf8 = sys.stdout.encoding.lower() == "utf-8"
        sys.stdout.reconfigure(errors="surrogateescape" if is_utf8 else "backslashreplace")
