"""The `[mqtt]` and `[sunspec]` tables."""

from heliotilt.site.table import REQUIRED, Table, key


class Mqtt(Table):
    """The broker to report to."""

    url: str = key(REQUIRED, 'The broker, as "mqtt://host:1883" or "mqtts://host:8883".')


class SunSpec(Table):
    """A SunSpec tracker controller, for SCADA to read."""

    listen: str = key("127.0.0.1:5020", "The address and port to serve on.")
