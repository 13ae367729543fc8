"""From measured lines to a result that can be defended: read, translate, compare and fit."""

from heliotilt.experiment.comparison import Comparison, compare_setups
from heliotilt.experiment.fitting import MirrorFit, fit_mirrors
from heliotilt.experiment.readings import read_readings

__all__ = ["Comparison", "MirrorFit", "compare_setups", "fit_mirrors", "read_readings"]
