"""A pandas table with pvlib's column names and a zoned index, as a record."""

from typing import TYPE_CHECKING

import numpy as np

from heliotilt.errors import InputError
from heliotilt.weather.record import LIGHT, MAX_ROWS, Origin, Record, Stamps
from heliotilt.weather.years import Floats

if TYPE_CHECKING:
    import pandas as pd
# Each of pvlib's columns: our name for it, and the size of pvlib's unit in ours.
COLUMNS = {
    **{name: (name, 1.0) for name in LIGHT},
    "temp_air": ("air_temperature", 1.0),
    "wind_speed": ("wind", 1.0),
    "albedo": ("albedo", 1.0),
    "snow_depth": ("snow_depth", 0.01),
}


def record_of(frame: "pd.DataFrame", origin: Origin, kind: str, stamps: Stamps) -> Record:
    import pandas as pd

    index, name = frame.index, origin.name
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None:
        raise InputError(f"{name}: the index must be times with a zone. Use `set_index` and `tz_localize`.")
    if not 2 <= len(index) <= MAX_ROWS:
        raise InputError(f"{name}: there are {len(index):,} rows, but must be between 2 and {MAX_ROWS:,}.")
    if index.hasnans:
        raise origin.error(np.argmax(index.isna()), "the time is missing.")
    values = {
        quantity: _column(frame, column, name) * size
        for column, (quantity, size) in COLUMNS.items()
        if column in frame.columns
    }
    if not set(LIGHT) & set(values):
        raise InputError(f"{name}: there is no column named ghi, dni or dhi.")
    clock, utc = (
        (times - pd.Timestamp(0)).total_seconds().to_numpy()
        for times in (index.tz_localize(None), index.tz_convert(None))
    )
    # One offset for all rows, so that summer time makes no gap or repeat when years are laid together.
    offset = float((clock - utc).min())
    record = Record(origin, kind, utc + offset, values, stamps=stamps)
    record.set_offset(offset)
    return record


def _column(frame: "pd.DataFrame", column: str, name: str) -> Floats:
    if list(frame.columns).count(column) > 1:
        raise InputError(f"{name}: more than one column is named {column}.")
    try:
        return np.array(frame[column].to_numpy(dtype=float, na_value=np.nan))
    except (TypeError, ValueError):
        raise InputError(f"{name}: the column {column} holds something that is not a number.") from None
