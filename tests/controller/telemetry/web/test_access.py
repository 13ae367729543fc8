"""Who may read and command, as an owner would set it up."""

import logging

import pytest

from controller.messages import Answer, Command
from tests.controller.telemetry.web.served import TOKEN, is_listening
from tests.support import example_data, heliotilt, write_toml

STOW = {"action": "stow"}
PRIVATE = {"/api/state": None, "/api/stream": None, "/metrics": None, "/api/command": STOW, "/api/demo": {}}


def test_state_has_the_documented_fields(served):
    state = served().ask("/api/state").json
    assert state["time"].startswith("2026-06-21T12:") and state["time"].endswith("-04:00")
    assert (state["mode"], state["wind"], state["sun"]) == ("tracking", 2.5, {"azimuth": 120, "altitude": 70})
    assert state["axes"]["flap"].items() >= {"angle": 12.34, "target": 15.0}.items()


def test_command_reaches_the_gate_with_its_origin_and_brings_back_the_answer(served):
    server = served()
    server.answer = Answer(False, "The wind is high.")
    reply = server.ask("/api/command", {"action": "move", "axis": "flap", "angle": -5})
    assert reply.json == {"accepted": False, "message": "The wind is high."}
    assert server.commands == [Command("move", "web 127.0.0.1", "flap", -5.0)]


def test_malformed_commands_are_refused_and_logged_and_a_lock_out_cannot_be_lifted(served):
    server = served()
    moves = ['{"action": "move", "axis": "flap", "angle": ANGLE}'.replace("ANGLE", a) for a in ("NaN", '"5"')]
    bodies = ["", "stow", "[]", "[" * 4000, b"\xff\xfe\x00", '{"action": "unlock"}', '{"action": []}', *moves]
    for body in bodies:
        assert server.ask("/api/command", body, Content_Type="application/json").status == 400, body
    assert server.commands == []
    assert [event.details["origin"] for event in server.hub.events] == ["web 127.0.0.1"] * len(bodies)


def test_requests_that_another_website_could_send_are_refused(served):
    server = served()
    for status, headers in [
        (403, {"Origin": "https://other.example"}),
        (403, {"Origin": "null"}),
        (403, {"Origin": "http://127.0.0.1:1"}),
        (403, {"Sec_Fetch_Site": "same-site"}),
        (403, {"Host": "other.example", "Origin": "http://other.example", "Sec_Fetch_Site": "same-origin"}),
        (403, {"Host": "localhost.other.example"}),
        (415, {"Content_Type": "text/plain"}),
        (415, {"Content_Type": "application/x-www-form-urlencoded"}),
    ]:
        assert server.ask("/api/command", STOW, **headers).status == status, headers
    assert server.ask("/api/command?action=stow").status == 405
    assert "Access-Control-Allow-Origin" not in server.ask("/api/command", method="OPTIONS").headers
    assert server.ask("/api/state", Host="other.example").status == 403
    assert server.commands == []
    for host in (f"localhost:{server.port}", "[::1]:8080"):
        assert server.ask("/api/command", STOW, Host=host, Origin=f"http://{host}").json["accepted"]


def test_only_the_pages_own_files_are_served(served):
    server = served()
    assert "default-src 'self'" in server.ask("/").headers["Content-Security-Policy"]
    for path in ("/static/../routes.py", "/static/%2e%2e/routes.py", "/static/", "/web-token"):
        assert server.ask(path).status == 404
    assert server.ask("/api/demo", {"button": "Gale"}).status == 404


@pytest.mark.parametrize("key", [{"token_file": "web-token"}, {"token_env": "WEB_TOKEN"}])
def test_with_a_token_everything_about_the_site_needs_it(served, monkeypatch, key):
    monkeypatch.setenv("WEB_TOKEN", TOKEN)
    server = served(**key)
    for path, body in PRIVATE.items():
        assert server.ask(f"{path}?token={TOKEN}", body).status == 401
        for wrong in ("Bearer", f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}", "Bearer é"):
            assert server.ask(path, body, Authorization=wrong).status == 401
    assert server.commands == [] and server.ask("/").status == 200
    owner = {"Authorization": f"Bearer {TOKEN}", "Host": "roof.local:8080"}
    assert server.ask("/api/command", STOW, **owner).json["accepted"]
    assert server.ask("/api/command", STOW, Origin="http://other.example", **owner).status == 403


def test_token_file_may_have_a_byte_order_mark_and_windows_line_ends(served, tmp_path):
    (tmp_path / "saved").write_bytes(f"\ufeff{TOKEN} \r\n\r\n".encode())
    assert served(token_file="saved").ask("/metrics", Authorization=f"Bearer {TOKEN}").status == 200


@pytest.mark.parametrize("key", [{"token_file": TOKEN}, {"token_env": TOKEN}, {"token_env": "EMPTY"}])
def test_nothing_listens_if_the_token_cannot_be_read(served, monkeypatch, key):
    monkeypatch.setenv("EMPTY", "")
    server = served(**key)
    (warning,) = server.warnings()
    assert "token" in warning and TOKEN not in warning and not is_listening(server.port)


def test_secrets_reach_no_log_and_no_reply(served, caplog):
    caplog.set_level(logging.DEBUG)
    mqtt = {"url": "mqtt://localhost", "username": "broker-user", "password_file": "broker-secret"}
    server, owner = served(example_data("rig", mqtt=mqtt), token_file="web-token"), f"Bearer {TOKEN}"
    said = [server.ask(path, Authorization=owner).text for path in ("/api/state", "/metrics", f"/{TOKEN}")]
    said += [server.ask(f"/api/command?{TOKEN}", {"action": TOKEN}, Authorization=owner).text]
    stream = server.stream(Authorization=owner)
    while "event: light" not in said[-1]:
        said.append(stream.readline().decode())
    server.connect(f"GET / HTTP/1.1\r\nAuthorization : {owner}\r\n\r\n").recv(1)
    everything = "".join(said) + caplog.text
    assert "refused" in caplog.text and TOKEN not in everything and "broker-" not in everything


def check(tmp_path, **web):
    return heliotilt("check", write_toml(tmp_path / "site.toml", example_data("rig", web=web)))


@pytest.mark.parametrize("listen", ["0.0.0.0:8080", "[::]:8080", "192.0.2.7:8080"])
def test_site_file_is_refused_if_it_listens_beyond_loopback_with_no_token(tmp_path, listen):
    result = check(tmp_path, listen=listen)
    assert result.code == 2 and "web.token_file is missing" in result.err


def test_check_tells_of_a_misplaced_token_without_printing_it(tmp_path):
    for key, code in (("token", 2), ("token_file", 0), ("token_env", 0)):
        result = check(tmp_path, **{key: TOKEN})
        assert result.code == code and "web." in result.err and TOKEN not in result.out + result.err
