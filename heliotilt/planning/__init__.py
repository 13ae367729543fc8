"""The best angles for a site: `plan` for a weather file, and `live.LivePlanner` for the daemon.

Start at `planner.plan`, and follow it down through `runs`, `solution`, `optimise`, `job` and `search`.

Words
-----
mechanism   Arrays that share axes, and so are planned together.
pose        An angle in degrees for each axis of a mechanism.
row         One interval of the weather file.
sample      A moment with its weather and a weight, on which poses are judged. Like samples may be merged.
guard       A sample with no weight, usually a clear sky. It only has limits to keep.
level       The axes that are on one schedule, such as monthly.
step        The time for which a level keeps its angles, such as one month.
score       A pose's weighted output, less a penalty that outweighs it if a limit is broken.
hill        A local peak of the score over the poses. A scan finds the hills, and a climb their tops.
rough       Worked out with fewer rays and coarser curves. No figure of a `Plan` is summed so.
run         A whole site's angles, and its harvest (what each array collects), in every row.

Modules
-------
What callers ask for
    planner, comparison, estimate   A plan, five schedules side by side, and a quick estimate
    advice, loads, ratings          Whether it pays; the wind's load; the electrical peaks
    landscape, moment               The gain over fixed angles; the best pose at one moment
    design/, reports/               Dimensions of mirrors and rows; text, CSV and reminders
    result, progress                The finished plan; the share done, and cancelling
From a site to a run
    runs, solution                  The whole site with its battery; one mechanism
    seasons, darkness, holding      The best dates; no moves in polar night, or for spare light
    breaches, periods, storage      Limits that are broken; periods and moves; the load and battery
    variants                        The same site with no mirrors, or on another schedule
The search
    optimise                        Levels, slowest first, and again where a limit is broken
    job, search, scouts             One level's scores; scanning and climbing; thousands of like steps
    mechanism, limits, pointing     A pose's score; collisions and glare; facing the sun
What it searches on
    calendar, rows, winter          Steps and levels; the weather as samples; albedo and snow
    samples, sketch                 Merging like samples; a year cut down to a few hundred rows
In the daemon
    live, pilot                     The targets of all axes; those of one mechanism
    settings, day, track            Today's slow angles; the expected sky; the hours ahead
    route, paths, stepper           Which hill to follow; moves that do not collide; few moves
    overcast, shedding              Telling a dull sky; turning away from too much light
"""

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
