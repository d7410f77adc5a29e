"""Runs a subcommand, and turns what goes wrong into a message and an exit code."""

import os
import sys
import warnings
from collections.abc import Sequence

from pnsurvey.cli.parser import build_parser
from pnsurvey.errors import SurveyError, SurveyWarning

BAD_INPUT = 2
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0, or with 2 for a bad command, input or output path."""
    parser = build_parser()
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
