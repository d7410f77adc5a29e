"""The subcommands that give results as text, and so need no matplotlib."""

from argparse import Namespace

from pnsurvey.cli.files import print_text, rule_of, selected, text_output
from pnsurvey.export import export_csv
from pnsurvey.schema import require
from pnsurvey.summary import summarize


def summary(options: Namespace) -> None:
    with selected(options) as survey:
        print_text(options, str(summarize(survey, rule_of(options))))


def export(options: Namespace) -> None:
    rule = rule_of(options)
    with selected(options) as survey:
        if options.histories:
            # Refuse before the output is opened, which would empty it.
            require(survey, "energy_error_history")
        with text_output(options) as output:
            export_csv(survey, output, options.histories, rule)
