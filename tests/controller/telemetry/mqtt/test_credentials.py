import logging

import pytest

from controller.telemetry.mqtt import credential_problems, link, serve
from controller.telemetry.mqtt.credentials import read_password
from tests.controller.telemetry.stand_in import until
from tests.mosquitto import PASSWORD, USER, make_certificate
from tests.support import example_site

secure = pytest.mark.parametrize("broker", ["secure"], indirect=True)


def account(broker, **changes):
    settings = {"url": broker.tls_url, "username": USER, "ca_file": str(broker.ca_file), **changes}
    return {f"mqtt__{key}": value for key, value in settings.items()}


@secure
@pytest.mark.parametrize("source", ["file", "environment", "systemd"])
async def test_tls_login_takes_its_password_from(source, broker, online, observer, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    if source == "environment":
        monkeypatch.setenv("HELIOTILT_MQTT_PASSWORD", PASSWORD)
    elif source == "systemd":
        broker.password_file.rename(broker.folder / "mqtt-password")
        monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(broker.folder))
    await online(**account(broker, password_file=str(broker.password_file) if source == "file" else None))
    assert (await observer.ask({"action": "stow"}))["accepted"]
    assert PASSWORD not in caplog.text + "".join(str(message.payload) for message in observer.heard)


@secure
async def test_wrong_password_is_named_but_not_shown_and_can_be_mended_in_place(
    broker, rig, observer, caplog
):
    broker.password_file.write_text("hunter2")
    async with rig(**account(broker, password_file=str(broker.password_file))).serving(serve) as controller:
        assert "Not authorized" in (await until(controller.warnings))[0]
        broker.password_file.write_text(PASSWORD)
        await observer.first("heliotilt/rig/state")
    assert "hunter2" not in caplog.text


@secure
@pytest.mark.parametrize("fault", ["other authority", "system authorities", "other host name"])
async def test_broker_that_cannot_prove_itself_gets_nothing(fault, broker, rig, observer, tmp_path):
    make_certificate(tmp_path / "other.pem", tmp_path / "other.key")
    changes = {
        "other authority": {"ca_file": str(tmp_path / "other.pem")},
        "system authorities": {"ca_file": None},
        "other host name": {"url": f"mqtts://localhost:{broker.tls_port}"},
    }[fault]
    settings = account(broker, password_file=str(broker.password_file), **changes)
    async with rig(**settings).serving(serve) as controller:
        assert "certificate verify failed" in (await until(controller.warnings))[0]
    assert observer.heard == []


@secure
async def test_broker_that_wants_a_client_certificate_is_given_it(
    broker, rig, observe, tmp_path, monkeypatch
):
    make_certificate(tmp_path / "rig.pem", tmp_path / "rig.key")
    broker.reconfigure(f"require_certificate true\ncafile {tmp_path}/rig.pem")
    observer, login = await observe(), account(broker, password_file=str(broker.password_file), protocol="5")
    with monkeypatch.context() as patch:
        patch.setattr(link, "CONNECT_SECONDS", 0.2)
        patch.setattr(link, "GOODBYE_SECONDS", 0.05)
        async with rig(**login).serving(serve) as controller:
            await until(controller.warnings)
    assert observer.heard == []
    files = {"mqtt__cert_file": str(tmp_path / "rig.pem"), "mqtt__key_file": str(tmp_path / "rig.key")}
    async with rig(**login, **files).serving(serve):
        await observer.first("heliotilt/rig/state")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["", "\n", "\r\n\r\n"])
def test_password_file_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    (tmp_path / "secret").write_bytes(f"pä ss {ending}".encode(encoding))
    site = example_site("rig", mqtt={"url": "mqtts://rig@b.invalid", "password_file": f"{tmp_path}/secret"})
    assert read_password(site.mqtt, site.resolve) == "pä ss "


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("password_file", "absent", "absent: cannot be read"),
        ("password_env", "NOT_SET_ANYWHERE", "is not set"),
        ("ca_file", "absent.pem", "absent.pem: cannot be read"),
        ("ca_file", "rig.toml", "rig.toml: is not a PEM certificate"),
        ("cert_file", "rig.toml", "rig.toml: is not a PEM certificate"),
    ],
)
def test_check_warns_of_credentials_that_cannot_be_read(key, value, expected):
    (problem,) = credential_problems(example_site("rig", mqtt={"url": "mqtts://rig@b.invalid", key: value}))
    assert problem.warning and expected in problem.message
