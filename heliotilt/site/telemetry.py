"""The `[mqtt]` and `[sunspec]` tables."""

import ipaddress
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, NamedTuple
from urllib.parse import unquote, urlsplit

from pydantic import AfterValidator

from heliotilt.site.hardware import SensorRef
from heliotilt.site.table import REQUIRED, Duration, Problem, Table, key, rule
from heliotilt.text import printable

if TYPE_CHECKING:
    from heliotilt.site.model import Site

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_LONGEST_TOPIC = 256


class Broker(NamedTuple):
    host: str
    port: int
    tls: bool
    username: str | None


def split_broker_url(url: str) -> Broker:
    """The errors never quote the URL, which may hold a password."""
    malformed = ValueError('must be like "mqtt://host:1883" or "mqtts://host:8883".')
    try:
        parts = urlsplit(url.strip())
        port, host = parts.port, parts.hostname or ""
        host.encode("idna")
    except ValueError:
        raise malformed from None
    if parts.password is not None:
        raise ValueError("holds a password. Put it in `password_file` or the environment.")
    if parts.scheme not in _DEFAULT_PORTS or not host or port == 0:
        raise malformed
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise malformed
    username = unquote(parts.username) if parts.username else None
    return Broker(host, port or _DEFAULT_PORTS[parts.scheme], parts.scheme == "mqtts", username)


def split_listen(listen: str) -> tuple[str, int]:
    """Return the address and port in "127.0.0.1:5020" or "[::1]:5020"."""
    host, _, port = listen.strip().rpartition(":")
    host = "127.0.0.1" if host == "localhost" else host.strip("[]")
    try:
        ipaddress.ip_address(host)
        if 0 < int(port) < 65536:
            return host, int(port)
    except ValueError:
        pass
    raise ValueError(f'is "{listen[:60]}", but must be an IP address and a port, such as "127.0.0.1:5020".')


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _one_topic(topic: str) -> str:
    if not 0 < len(topic) <= _LONGEST_TOPIC or not printable(topic) or {"+", "#"} & set(topic):
        raise ValueError(f"must be one topic of 1 to {_LONGEST_TOPIC} printable characters, with no + or #.")
    return topic


def _broker_url(url: str) -> str:
    split_broker_url(url)
    return url


def _listen(listen: str) -> str:
    split_listen(listen)
    return listen


def _network(text: str) -> str:
    try:
        return str(ipaddress.ip_network(text.strip(), strict=False))
    except ValueError:
        raise ValueError(f'is "{text[:60]}", but must be like "10.0.0.5" or "10.0.0.0/24".') from None


Topic = Annotated[str, AfterValidator(_one_topic)]


def topic_sources(value: object, path: str = "") -> Iterator[tuple[str, SensorRef]]:
    """Every reading in a site that comes from an MQTT topic, with its key."""
    if isinstance(value, SensorRef):
        if vars(value).get("topic") is not None:
            yield path.lstrip("."), value
    elif isinstance(value, Table):
        for name, field in type(value).model_fields.items():
            yield from topic_sources(vars(value).get(name), f"{path}.{field.alias or name}")
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from topic_sources(item, f"{path}.{name}")


def topic_problems(site: "Site") -> Iterator[Problem]:
    """What is wrong with the readings that come from topics."""
    for path, source in topic_sources(site):
        try:
            _one_topic(source.topic or "")
        except ValueError as error:
            yield Problem(f"{path}.topic", str(error))
        if site.mqtt is None:
            yield Problem(f"{path}.topic", "needs a broker: add [mqtt] with its `url`.")


class Mqtt(Table):
    """The broker to report to and take commands from."""

    url: Annotated[str, AfterValidator(_broker_url)] = key(
        REQUIRED, 'The broker, as "mqtt://host:1883", or "mqtts://host:8883" for TLS.'
    )
    username: str | None = key(None, "The account on the broker.", min_length=1, max_length=256)
    password_file: str | None = key(
        None, "A file whose first line is the password. Default: the service's `mqtt-password` credential."
    )
    password_env: str = key("HELIOTILT_MQTT_PASSWORD", "The variable with the password, if there is no file.")
    ca_file: str | None = key(
        None, "The authority that signed the broker's certificate. Default: the system's."
    )
    cert_file: str | None = key(None, "A client certificate, for a broker that asks for one.")
    key_file: str | None = key(None, "That certificate's unencrypted key, if it is not in `cert_file`.")
    protocol: Literal["auto", "5", "3.1.1"] = key("auto", 'The MQTT version. "auto" tries 5, then 3.1.1.')
    keepalive: Duration = key(15.0, "A link silent for 1.5 times this is taken as lost.", ge=5, le=600)
    state_every: Duration = key(5.0, "How often `state` is sent while nothing changes.", ge=1, le=3600)
    backlog: int = key(10_000, "The most readings and events kept through an outage.", ge=1, le=100_000)
    command_max_age: Duration = key(30.0, "A command whose `time` is further from now is refused.", ge=1)
    discovery: bool = key(True, "Announce the site to Home Assistant.")
    discovery_prefix: Topic = key("homeassistant", "Home Assistant's discovery prefix.")
    stow_all: Topic | None = key(None, "A topic shared by a field: every axis stows while it is ON.")
    share_wind: Topic | None = key(None, "A topic on which to pass this site's anemometer to the field.")

    @property
    def broker(self) -> Broker:
        broker = split_broker_url(self.url)
        return broker._replace(username=self.username or broker.username)

    @rule
    def _certificates_need_tls(self, site: "Site") -> Iterator[Problem]:
        for name in ("ca_file", "cert_file", "key_file"):
            if getattr(self, name) is not None and not self.broker.tls:
                yield Problem(name, 'has no effect unless `url` begins with "mqtts://".')
        if self.key_file is not None and self.cert_file is None:
            yield Problem("cert_file", "is missing: `key_file` is the key of a client certificate.")

    @rule
    def _password_is_usable_and_private(self, site: "Site") -> Iterator[Problem]:
        broker = self.broker
        if broker.username is None and self.model_fields_set & {"password_file", "password_env"}:
            yield Problem("username", "is missing: a broker takes no password without it.")
        if broker.username is not None and not broker.tls and not is_loopback(broker.host):
            yield Problem("url", 'sends the password unencrypted. Use "mqtts://".', warning=True)

    @rule
    def _shared_wind_is_first_hand(self, site: "Site") -> Iterator[Problem]:
        # A reading passed round in a ring would stay fresh for ever.
        if self.share_wind is not None and (site.safety.wind is None or site.safety.wind.device is None):
            yield Problem("share_wind", "needs safety.wind to name a device of this site.")


class SunSpec(Table):
    """A SunSpec tracker controller, for SCADA to read over Modbus TCP."""

    listen: Annotated[str, AfterValidator(_listen)] = key(
        "127.0.0.1:5020", "The address and port to serve on."
    )
    unit: int = key(1, "The Modbus unit id.", ge=1, le=247)
    writable: bool = key(False, "Let clients move the axes.")
    allow: tuple[Annotated[str, AfterValidator(_network)], ...] = key(
        (), "The addresses or networks that may connect. Default: this host alone.", max_length=64
    )

    @rule
    def _clients_are_named_beyond_loopback(self, site: "Site") -> Iterator[Problem]:
        if not self.allow and not is_loopback(split_listen(self.listen)[0]):
            yield Problem(
                "allow",
                "is missing: Modbus cannot carry a token, so beyond loopback the clients must be listed, "
                'as in allow = ["10.0.0.5"].',
            )
