"""The `[array.NAME.meter]` table: what reads Voc and Isc from each line."""

from heliotilt.site.hardware import SensorRef, SwitchRef
from heliotilt.site.table import REQUIRED, Duration, Table, key


class Meter(Table):
    """Line k is on channel k of each device."""

    every: Duration = key(300.0, "The time between measurements.", ge=10)
    max_volts: float = key(30.0, "The DC rating of the switches.", gt=0)
    voltage: SensorRef = key(REQUIRED, "The inputs that read each line's volts.")
    current: SensorRef = key(REQUIRED, "The inputs that read each line's amperes.")
    short: SwitchRef = key(REQUIRED, "The relays that short each line.")
    isolate: SwitchRef | None = key(None, "The relay that takes the lines off the load.")
