"""Weather as people download or log it, as one table of rows with the sun at the right moment of each.

pvlib reads EPW rows, the measuring networks' files, and untouched downloads from CAMS and SolarAnywhere. The
rest share one table reader, since pvlib's readers name no line when they fail and need the file as it was
served. The tests compare the two.
"""

from heliotilt.weather.clear import clear_year
from heliotilt.weather.reading import read_weather
from heliotilt.weather.record import Stamps
from heliotilt.weather.sources import weather_for
from heliotilt.weather.tables import from_table
from heliotilt.weather.weather import Weather

__all__ = ["Stamps", "Weather", "clear_year", "from_table", "read_weather", "weather_for"]
