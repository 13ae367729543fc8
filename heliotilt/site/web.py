"""The `[web]` table."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator

from heliotilt.site.table import Problem, Table, key, rule
from heliotilt.site.telemetry import is_loopback, split_listen

if TYPE_CHECKING:
    from heliotilt.site.model import Site


def _servable(listen: str) -> str:
    try:
        split_listen(listen)
    except ValueError as error:
        raise ValueError(str(error).replace('"127.0.0.1:5020".', '"127.0.0.1:8080".')) from None
    return listen


class Web(Table):
    """The dashboard, its HTTP interface and Prometheus's metrics."""

    listen: Annotated[str, AfterValidator(_servable)] = key(
        "127.0.0.1:8080", "The address and port to serve on. Beyond loopback it needs a token."
    )
    token_file: str | None = key(
        None, "A file, or a credential of the service, whose first line is the token.", min_length=1
    )
    token_env: str | None = key(None, "In place of a file: the variable that holds the token.", min_length=1)

    @rule
    def _has_a_token_beyond_loopback(self, site: "Site") -> Iterator[Problem]:
        if self.token_file and self.token_env:
            yield Problem("token_env", "has no effect beside `token_file`. Keep one of them.")
        if not (self.token_file or self.token_env or is_loopback(split_listen(self.listen)[0])):
            yield Problem(
                "token_file",
                "is missing: beyond loopback the dashboard needs a token. "
                'Run `openssl rand -hex 16 > web-token` and set token_file = "web-token".',
            )
