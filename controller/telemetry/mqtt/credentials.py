"""The password and certificates, read afresh for each connection so that they can be renewed in place."""

import os
import ssl
from collections.abc import Callable
from pathlib import Path

from heliotilt.errors import InputError
from heliotilt.site import Problem, Site
from heliotilt.site.telemetry import Mqtt
from heliotilt.text import read_text

SERVICE_CREDENTIAL = "mqtt-password"
_LONGEST_PASSWORD_FILE = 65_535

Resolve = Callable[[str], Path]


def _find(name: str, resolve: Resolve) -> Path:
    """A file among systemd's credentials comes before one beside the site file."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return Path(folder, name) if folder and os.path.exists(Path(folder, name)) else resolve(name)


def read_password(settings: Mqtt, resolve: Resolve) -> str | None:
    if settings.password_file is not None:
        path = _find(settings.password_file, resolve)
    elif settings.password_env in os.environ:
        return os.environ[settings.password_env]
    elif "password_env" in settings.model_fields_set:
        # The name is left out in case the password itself was typed there.
        raise InputError("the variable that mqtt.password_env names is not set.")
    else:
        folder = os.environ.get("CREDENTIALS_DIRECTORY")
        if not folder or not os.path.exists(path := Path(folder, SERVICE_CREDENTIAL)):
            return None
    return read_text(path, limit=_LONGEST_PASSWORD_FILE).partition("\n")[0] or None


def tls_context(settings: Mqtt, resolve: Resolve) -> ssl.SSLContext | None:
    """The broker's certificate and host name are always verified."""
    if not settings.broker.tls:
        return None
    names = (settings.ca_file, settings.cert_file, settings.key_file)
    authority, certificate, key = (name and _find(name, resolve) for name in names)
    reading = authority
    try:
        context = ssl.create_default_context(cafile=authority)
        if reading := certificate:
            # Without a password OpenSSL would wait at the terminal for an encrypted key's.
            context.load_cert_chain(certificate, key, password="")
    except ssl.SSLError:
        raise InputError(f"{reading}: is not a PEM certificate, or its key does not fit.") from None
    except OSError as error:
        files = reading if reading == authority or not key else f"{certificate} or {key}"
        raise InputError(f"{files}: cannot be read: {error.strerror}.") from None
    return context


def credential_problems(site: Site) -> list[Problem]:
    """Only warnings: the service may be given files that whoever checks the site cannot read."""
    problems = []
    if site.mqtt is not None:
        for read in (read_password, tls_context):
            try:
                read(site.mqtt, site.resolve)
            except InputError as error:
                problems.append(Problem("mqtt", f"cannot connect as this user: {error}", warning=True))
    return problems
