"""The figures. Each function takes a survey and optional axes, draws, and returns the axes."""

from pnsurvey.plots.eccentricity import plot_eccentricity
from pnsurvey.plots.errors import plot_convergence, plot_efficiency, plot_lambda
from pnsurvey.plots.history import plot_history
from pnsurvey.plots.map import plot_map
from pnsurvey.plots.orbit import plot_orbit
from pnsurvey.plots.profile import plot_profile
from pnsurvey.plots.section import plot_section
from pnsurvey.plots.spectrum import plot_spectrum
from pnsurvey.plots.waveform import plot_waveform, plot_waveform_spectrum

__all__ = [
    "plot_convergence",
    "plot_eccentricity",
    "plot_efficiency",
    "plot_history",
    "plot_lambda",
    "plot_map",
    "plot_orbit",
    "plot_profile",
    "plot_section",
    "plot_spectrum",
    "plot_waveform",
    "plot_waveform_spectrum",
]
