"""A stand-in for PVGIS on loopback. It answers every request with `body`: at first, Greensboro's year."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

from tests.weather.samples import greensboro_year


class StandIn(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        self.send_response(self.server.status)
        self.end_headers()
        self.wfile.write(self.server.body)

    def log_message(self, *arguments):
        pass


@contextmanager
def standing_in(monkeypatch):
    rows = [
        {"time(UTC)": f"2015{time:%m%d:%H}00", "G(h)": ghi}
        for time, ghi in greensboro_year().ghi.tz_convert("UTC").items()
    ]
    location = {"latitude": 36.1, "longitude": -79.95, "irradiance_time_offset": 0.5}
    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.asked, server.status = [], 200
        server.body = json.dumps({"inputs": {"location": location}, "outputs": {"tmy_hourly": rows}}).encode()
        monkeypatch.setenv("HELIOTILT_PVGIS_URL", f"http://127.0.0.1:{server.server_port}/api/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()
