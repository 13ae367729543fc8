import pytest

from heliotilt.errors import InputError
from tests.support import example_site

URL = "mqtt://localhost"


@pytest.mark.parametrize(
    ("url", "broker"),
    [
        ("mqtt://localhost", ("localhost", 1883, False, None)),
        ("MQTTS://roof%40home@Broker.example/", ("broker.example", 8883, True, "roof@home")),
        ("mqtt://[::1]:1884", ("::1", 1884, False, None)),
    ],
)
def test_broker_url_gives_host_port_tls_and_account(url, broker):
    assert example_site("rig", mqtt__url=url).mqtt.broker == broker


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"mqtt__url": "localhost:1883"}, "mqtt.url must be like"),
        ({"mqtt__url": "mqtt://a..b"}, "mqtt.url must be like"),
        ({"mqtt__url": "mqtt://me:hunter2@host"}, "mqtt.url holds a password"),
        ({"mqtt__url": "mqtt://me:hunter2/x@host"}, "mqtt.url must be like"),
        ({"mqtt": {"url": URL, "password": "hunter2"}}, "mqtt.password is not a known key"),
        ({"mqtt": {"url": URL, "password_file": "p"}}, "mqtt.username is missing"),
        ({"mqtt": {"url": URL, "ca_file": "ca.pem"}}, "mqtt.ca_file has no effect"),
        ({"mqtt": {"url": URL, "stow_all": "field/#"}}, "mqtt.stow_all must be one topic"),
        ({"mqtt": {"url": URL, "share_wind": "w"}, "safety__wind": {"topic": "w"}}, "mqtt.share_wind needs"),
        ({"safety__wind": {"topic": "w"}}, "safety.wind.topic needs a broker"),
        ({"mqtt__url": URL, "safety__alarm__hail": {"topic": "+"}}, "safety.alarm.hail.topic must be one"),
        ({"sunspec__listen": "5020"}, "sunspec.listen is"),
        ({"sunspec__listen": "127.0.0.1:70000"}, "sunspec.listen is"),
        ({"sunspec__listen": "0.0.0.0:502"}, "sunspec.allow is missing"),
        ({"sunspec__allow": ["scada"]}, "sunspec.allow[1] is"),
    ],
)
def test_mistake_is_named_by_its_key_and_no_password_is_repeated(changes, expected):
    with pytest.raises(InputError) as refusal:
        example_site("rig", **changes)
    assert expected in str(refusal.value) and "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("url", "warned"), [("mqtt://me@nas.invalid", True), ("mqtts://me@nas.invalid", False), (URL, False)]
)
def test_password_that_would_cross_the_network_in_the_clear_is_warned_of(url, warned):
    assert any(problem.key == "mqtt.url" for problem in example_site("rig", mqtt__url=url).warnings) == warned
