"""The names that `pnsurvey` offers."""

from pnsurvey.accuracy import fit_order, trusted_global_error
from pnsurvey.catalogue import convert_catalogue
from pnsurvey.driving.checking import Estimate, check
from pnsurvey.driving.engine import find_engine
from pnsurvey.driving.runs import rerun, run
from pnsurvey.errors import EngineError, SurveyError, SurveyWarning
from pnsurvey.export import export_csv
from pnsurvey.labels import with_labels
from pnsurvey.overlaying import overlay
from pnsurvey.passages.eccentricity import eccentricity_track
from pnsurvey.passages.frequencies import frequency_ratio
from pnsurvey.passages.scattering import scattering
from pnsurvey.passages.section import poincare_section
from pnsurvey.passages.starts import section_starts
from pnsurvey.physical import physical_results
from pnsurvey.rates import Rate, measure_rates
from pnsurvey.reader import open_survey
from pnsurvey.resolution import perturbation_error
from pnsurvey.runaway import ran_away
from pnsurvey.schema import Status
from pnsurvey.selection import select
from pnsurvey.spins import spin_geometry
from pnsurvey.summary import Summary, summarize
from pnsurvey.timescales import lyapunov_time, merger_time
from pnsurvey.units import Binary, Units
from pnsurvey.verdict import Verdict, VerdictRule, classify
from pnsurvey.waveform import quadrupole_waveform, waveform_spectrum

__all__ = [
    "Binary",
    "EngineError",
    "Estimate",
    "Rate",
    "Status",
    "Summary",
    "SurveyError",
    "SurveyWarning",
    "Units",
    "Verdict",
    "VerdictRule",
    "check",
    "classify",
    "convert_catalogue",
    "eccentricity_track",
    "export_csv",
    "find_engine",
    "fit_order",
    "frequency_ratio",
    "lyapunov_time",
    "measure_rates",
    "merger_time",
    "open_survey",
    "overlay",
    "perturbation_error",
    "physical_results",
    "poincare_section",
    "quadrupole_waveform",
    "ran_away",
    "rerun",
    "run",
    "scattering",
    "section_starts",
    "select",
    "spin_geometry",
    "summarize",
    "trusted_global_error",
    "waveform_spectrum",
    "with_labels",
]
