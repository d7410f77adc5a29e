"""Converts tables of real binaries, in physical units, to tables for a survey."""

from pnsurvey.catalogue.convert import Conversion, convert_catalogue

__all__ = ["Conversion", "convert_catalogue"]
