"""The best angles for a site: `plan` for a weather file, and `live.LivePlanner` for the daemon."""

from heliotilt.planning.comparison import Strategy, compare
from heliotilt.planning.planner import plan
from heliotilt.planning.result import ArrayPlan, Breach, Harvest, Month, Plan

__all__ = ["ArrayPlan", "Breach", "Harvest", "Month", "Plan", "Strategy", "compare", "plan"]
