"""Fetch a site's typical year from PVGIS, once, and its horizon."""

import json
import os
import tempfile
from contextlib import suppress
from dataclasses import replace
from hashlib import sha256
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

from heliotilt.errors import InputError
from heliotilt.site import Place
from heliotilt.site.horizon import horizon_from_text
from heliotilt.text import decode
from heliotilt.weather.reading import read_weather, weather_from_text
from heliotilt.weather.unpack import MAX_BYTES, within_limit
from heliotilt.weather.weather import Weather

URL = "https://re.jrc.ec.europa.eu/api/v5_3"
URL_VARIABLE = "HELIOTILT_PVGIS_URL"
TIMEOUT = 60.0
BY_HAND = "Try again later, or download a weather file and give its path."


def pvgis_year(place: Place) -> Weather:
    """Return the typical year from the cache, or else from the service."""
    base = _service()
    latitude, longitude = f"{place.latitude:.3f}", f"{place.longitude:.3f}"
    # A mirror's or another version's answer must not pass for this one's.
    service = sha256(base.encode()).hexdigest()[:8]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "heliotilt"
    cached = folder / f"pvgis_{latitude}_{longitude}_{service}.json"
    with suppress(InputError):  # absent or damaged: fetch it again
        return read_weather(cached, place)
    data = _download(f"{base}/tmy?{urlencode({'lat': latitude, 'lon': longitude, 'outputformat': 'json'})}")
    weather = weather_from_text(decode(data), "The answer from PVGIS", place)
    weather = replace(weather, source=f"{cached.name} (PVGIS)")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            (partial := Path(scratch) / cached.name).write_bytes(data)
            partial.replace(cached)
    except OSError as error:
        warning = f"{cached}: the download cannot be kept ({error.strerror}), and will be fetched again."
        return replace(weather, warnings=(*weather.warnings, warning))
    return weather


def pvgis_horizon(place: Place) -> list[tuple[float, float]]:
    """Return the skyline that the terrain makes, as `site.horizon` takes it."""
    query = urlencode(
        {"lat": f"{place.latitude:.5f}", "lon": f"{place.longitude:.5f}", "outputformat": "json"}
    )
    data = _download(f"{_service()}/printhorizon?{query}", "Try again later, or give a file of the horizon.")
    return horizon_from_text(decode(data), "The answer from PVGIS")


def _service() -> str:
    base = (os.environ.get(URL_VARIABLE) or URL).rstrip("/")
    if not base.startswith(("http://", "https://")):
        raise InputError(f"{URL_VARIABLE} is {base!r}, but must begin with http:// or https://.")
    return base


def _download(url: str, instead: str = BY_HAND) -> bytes:
    try:
        with urlopen(url, timeout=TIMEOUT) as answer:
            return within_limit(answer.read(MAX_BYTES + 1), url)
    except HTTPError as error:
        reason = f"HTTP {error.code}"
        with error, suppress(ValueError, KeyError, TypeError, OSError, HTTPException):
            reason = repr(json.loads(error.read(10_000))["message"])
        raise InputError(f"PVGIS refused {url}: {reason}. {instead}") from None
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(
            f"PVGIS cannot be reached at {url}: {getattr(error, 'reason', error)}. {instead}"
        ) from None
