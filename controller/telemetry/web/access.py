"""Who may ask.

The token travels in a header, never in a cookie or a URL, so no other website can borrow it and no log
holds it. Without a token the server is on loopback, and answers only to loopback's names: a website that
points its own name at 127.0.0.1 (DNS rebinding) still sends that name as the Host.
"""

import hmac
from urllib.parse import urlsplit

from aiohttp import web

from heliotilt.site.telemetry import is_loopback

_OWN_SCRIPTS_ONLY = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
SAFE_HEADERS = {
    "Content-Security-Policy": _OWN_SCRIPTS_ONLY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Cache-Control": "no-store",
    "Server": "heliotilt",
}


class Refusal(Exception):
    """An HTTP status, and a sentence for the sender."""

    def __init__(self, status: int, message: str, **headers: str) -> None:
        super().__init__(message)
        self.status, self.headers = status, {name.replace("_", "-"): text for name, text in headers.items()}


def check_host(request: web.BaseRequest, token: str | None) -> None:
    if token is None and not is_loopback(_split("//" + request.headers.get("Host", ""))[0]):
        raise Refusal(403, "With no token, this server answers only as localhost. Set web.token_file.")


def check_sender(request: web.BaseRequest, token: str | None) -> None:
    if _is_from_another_site(request):
        raise Refusal(403, "Requests from other websites are refused.")
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    if token is not None and not (
        scheme.lower() == "bearer" and given.isascii() and hmac.compare_digest(given.strip(), token)
    ):
        raise Refusal(401, "Send the token as `Authorization: Bearer TOKEN`.", WWW_Authenticate="Bearer")


def _is_from_another_site(request: web.BaseRequest) -> bool:
    """Browsers say so themselves on localhost and under TLS; elsewhere the Origin tells."""
    if (relation := request.headers.get("Sec-Fetch-Site")) is not None:
        return relation not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    return origin is not None and _split(origin)[1] != request.headers.get("Host", "?").lower()


def _split(url: str) -> tuple[str, str]:
    """The host's name, alone and with its port."""
    try:
        parts = urlsplit(url.lower())
    except ValueError:
        return "", ""
    return parts.hostname or "", parts.netloc
