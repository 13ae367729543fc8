"""The `[axis.NAME.linkage]` table: how an actuator's stroke becomes an angle."""

from heliotilt.site.table import Table


class Linkage(Table):
    """How an actuator's stroke becomes the axis's angle."""
