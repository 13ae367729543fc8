"""A site's `Weather` from a pandas table, as pvlib's readers and clients return one."""

from typing import TYPE_CHECKING

import numpy as np

from heliotilt.arguments import expect
from heliotilt.site import Place
from heliotilt.weather.formats.frames import record_of
from heliotilt.weather.reading import check_clock_options, weather_from_record
from heliotilt.weather.record import Origin, Stamps
from heliotilt.weather.weather import Weather

if TYPE_CHECKING:
    import pandas as pd


def from_table(dataframe: "pd.DataFrame", place: Place, *, stamps: Stamps = "instant") -> Weather:
    """Return the weather in a table with pvlib's column names and an index of times with a zone.

    The columns are `ghi`, `dni`, `dhi` and `bhi` [W/m²], `temp_air` [°C], `wind_speed` [m/s], `albedo`, and
    `snow_depth` [cm, as in pvlib]. Only `ghi`, or `dhi` with a beam, is needed; other columns are ignored.
    `stamps` says which moment of its row the index marks: "start" for pvlib's `read_epw`, "end" for its
    `read_tmy3`. The rows are checked and completed as a file's are.
    """
    import pandas as pd

    expect("dataframe", dataframe, pd.DataFrame, wanted="a pandas DataFrame")
    expect("place", place, Place)
    check_clock_options(stamps, None)
    origin = Origin("table", np.arange(len(dataframe)), "row")
    return weather_from_record(record_of(dataframe, origin, "pandas", stamps), place)
