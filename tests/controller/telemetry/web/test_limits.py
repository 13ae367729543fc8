"""The limits that docs/dashboard.md states."""

import json

from controller.telemetry.web import board, routes
from tests.support import wait_until

POST = "POST /api/command HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"


def status_on(connection):
    return int(connection.recv(4096).split()[1])


def test_body_may_have_4096_bytes_and_no_more(served):
    server, padded = served(), json.dumps({"action": "stow"}).ljust
    assert server.ask("/api/command", padded(4096), Content_Type="application/json").status == 200
    assert status_on(server.connect(f"{POST}Content-Length: 4097\r\n\r\n")) == 413
    assert (
        status_on(server.connect(f"{POST}Transfer-Encoding: chunked\r\n\r\n1001\r\n{padded(4097)}\r\n"))
        == 413
    )
    assert len(server.commands) == 1


def test_body_that_never_ends_is_given_up(served, monkeypatch):
    monkeypatch.setattr(routes, "SLOWEST_BODY", 0.1)
    server = served()
    assert status_on(server.connect(f'{POST}Content-Length: 99\r\n\r\n{{"action": "stow"}}')) == 408
    assert server.commands == []


def test_command_that_control_does_not_answer_is_told_so(served, monkeypatch):
    monkeypatch.setattr(routes, "SLOWEST_ANSWER", 0.1)
    server = served()
    server.hub.wake = lambda: None
    assert server.ask("/api/command", {"action": "stop"}).status == 504


def test_too_many_moves_hold_up_neither_a_stow_nor_a_stop(served, monkeypatch):
    limit = routes.RateLimit
    monkeypatch.setattr(routes, "RateLimit", lambda *given: limit(*given, clock=lambda: 0.0))
    server, move = served(), {"action": "move", "axis": "flap", "angle": 5}
    assert [server.ask("/api/command", move).status for _ in range(22)] == [200] * 20 + [429] * 2
    assert server.ask("/api/command", {"action": "stow"}).status == 200
    assert {server.ask("/api/command", {"action": "stop"}).status for _ in range(25)} == {200}


def test_client_with_a_wrong_token_fills_no_log(served):
    server = served(token_file="web-token")
    for _ in range(30):
        server.ask("/api/command", {"action": "stow"})
    assert len(server.hub.events) == 10


def test_dashboard_101_is_refused_until_one_closes(served):
    server = served()
    streams = [server.stream() for _ in range(101)]
    assert [stream.status for stream in streams] == [200] * 100 + [503]
    streams[0].fp.raw._sock.shutdown(2)
    wait_until(lambda: server.stream().status == 200)


def test_dashboard_that_stops_reading_is_cut_off(served, monkeypatch):
    monkeypatch.setattr(board, "MOST_VIEWERS", 1)
    monkeypatch.setattr(board, "SLOWEST_WRITE", 0.1)
    server = served()
    assert server.stream().status == 200
    server.show(reason="More than a socket's buffers hold. " * 500_000)
    wait_until(lambda: server.stream().status == 200)


def test_idle_connections_give_way_to_a_stop_and_cost_no_dashboard_its_stream(served):
    server = served()
    stream, idle = server.stream(), [server.connect() for _ in range(260)]
    assert server.ask("/api/command", {"action": "stop"}).json["accepted"]
    assert idle[0].recv(1) == b""
    server.show(reason="Still heard.")
    assert any(b"Still heard." in line for line in stream)
