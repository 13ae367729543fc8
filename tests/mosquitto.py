"""A real Mosquitto on a free loopback port, for tests and benchmarks."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from pathlib import Path

from tests.support import free_port

USER, PASSWORD = "rig", "correct horse"


class Mosquitto:
    """`port` is open to all. With `secure`, `tls_port` wants TLS and a password as well.

    Sessions and retained messages survive `stop` and `start`.
    """

    def __init__(self, folder: Path, *, secure=False):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        settings = [
            f"user {getpass.getuser()}",
            "per_listener_settings true",
            "persistence true",
            f"persistence_location {folder}/",
            "max_queued_messages 100000",
            f"listener {self.port} 127.0.0.1",
            "allow_anonymous true",
        ]
        if secure:
            settings += self._secure_listener()
        (folder / "mosquitto.conf").write_text("\n".join(settings) + "\n")

    def _secure_listener(self):
        self.tls_port = free_port()
        self.tls_url = f"mqtts://127.0.0.1:{self.tls_port}"
        self.ca_file = self.folder / "broker.pem"
        self.password_file = self.folder / "password"
        self.password_file.write_text(PASSWORD + "\n")
        make_certificate(self.ca_file, self.folder / "broker.key")
        passwords = self.folder / "passwords"
        subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, USER, PASSWORD], check=True)
        return [
            f"listener {self.tls_port} 127.0.0.1",
            "allow_anonymous false",
            f"password_file {passwords}",
            f"certfile {self.ca_file}",
            f"keyfile {self.folder / 'broker.key'}",
        ]

    def reconfigure(self, settings):
        """Add lines to the last listener's settings, and restart."""
        self.stop()
        with open(self.folder / "mosquitto.conf", "a") as file:
            file.write(settings + "\n")
        self.start()

    def start(self):
        program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        with (self.folder / "mosquitto.log").open("a") as log:
            self.process = subprocess.Popen([program, "-c", self.folder / "mosquitto.conf"], stderr=log)
        deadline = time.monotonic() + 20
        while self.process.poll() is None and time.monotonic() < deadline:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.01)
        self.stop()
        raise RuntimeError((self.folder / "mosquitto.log").read_text())

    def stop(self):
        if self.process is not None:
            self.process.terminate()
            self.process.wait(20)
            self.process = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


def make_certificate(certificate: Path, key: Path):
    """A self-signed certificate for 127.0.0.1."""
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    names = ["-subj", "/CN=test broker", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *names, *files], check=True, capture_output=True)
