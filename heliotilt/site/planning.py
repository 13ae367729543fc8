"""The `[planning]` table: what the best angle must respect."""

from heliotilt.site.hardware import SensorRef
from heliotilt.site.table import Table, key


class Planning(Table):
    """What the best angle must respect."""

    cap_margin: float = key(0.03, "The share of `max_irradiance` that plans keep free.", ge=0, le=0.5)
    ghi: SensorRef | None = key(None, "A level pyranometer, which tells the daemon when it is overcast.")
    overcast: SensorRef | None = key(None, "A forecast, as cloud cover from 0 to 1; 0.9 is overcast.")
