"""Read, judge and plot the results of the pnsurvey engine.

The figures are in `pnsurvey.plots`, so that reading a file does not import matplotlib.
"""

from pnsurvey.accuracy import fit_order, trusted_global_error
from pnsurvey.errors import SurveyError, SurveyWarning
from pnsurvey.export import export_csv
from pnsurvey.rates import Rate, measure_rates
from pnsurvey.reader import open_survey
from pnsurvey.resolution import perturbation_error
from pnsurvey.schema import Status
from pnsurvey.selection import select
from pnsurvey.spins import spin_geometry
from pnsurvey.summary import Summary, summarize
from pnsurvey.timescales import lyapunov_time, merger_time
from pnsurvey.units import Binary, Units
from pnsurvey.verdict import Verdict, VerdictRule, classify

__all__ = [
    "Binary",
    "Rate",
    "Status",
    "Summary",
    "SurveyError",
    "SurveyWarning",
    "Units",
    "Verdict",
    "VerdictRule",
    "classify",
    "export_csv",
    "fit_order",
    "lyapunov_time",
    "measure_rates",
    "merger_time",
    "open_survey",
    "perturbation_error",
    "select",
    "spin_geometry",
    "summarize",
    "trusted_global_error",
]
