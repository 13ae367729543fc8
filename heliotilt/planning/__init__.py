"""The best angles for a site: `plan` for a weather file, and `live.LivePlanner` for the daemon."""

from heliotilt.planning.advice import Advice, Option, advise
from heliotilt.planning.comparison import Strategy, compare
from heliotilt.planning.estimate import Estimate, Estimator, Yield
from heliotilt.planning.loads import Loads, wind_loads
from heliotilt.planning.planner import plan
from heliotilt.planning.progress import Cancelled
from heliotilt.planning.result import ArrayPlan, Breach, Harvest, Month, Plan

__all__ = [
    "Advice",
    "ArrayPlan",
    "Breach",
    "Cancelled",
    "Estimate",
    "Estimator",
    "Harvest",
    "Loads",
    "Month",
    "Option",
    "Plan",
    "Strategy",
    "Yield",
    "advise",
    "compare",
    "plan",
    "wind_loads",
]
