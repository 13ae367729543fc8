"""The `[web]` table."""

from heliotilt.site.table import Table, key


class Web(Table):
    """The dashboard."""

    listen: str = key("127.0.0.1:8080", "The address and port to serve on.")
