import os
import subprocess

import pytest

from tests.controller.telemetry.web.conftest import chromium, visit  # noqa: F401
from tests.guest.conftest import environment  # noqa: F401
from tests.weather.pvgis import standing_in

_SCRIPT = "from heliotilt_guest.command import main; main()"


@pytest.fixture
def pvgis(monkeypatch):
    with standing_in(monkeypatch) as server:
        yield server


@pytest.fixture
def setup(environment, tmp_path):  # noqa: F811
    """Start `heliotilt setup` from the wheel, in an empty folder. It must end cleanly, with no complaint."""
    started = []

    def start():
        (folder := tmp_path / "empty").mkdir()
        command = [environment / "bin/python", "-P", "-c", _SCRIPT, "setup", "--port", "0", "--no-browser"]
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(process := subprocess.Popen(command, cwd=folder, env=variables, **pipes))
        process.url, process.site = process.stdout.readline().split()[-1], folder / "site.toml"
        return process

    yield start
    for process in started:
        process.terminate()
        # This waits for its children too, which hold the pipes.
        assert (process.communicate(timeout=120)[1], process.returncode) == ("", 0)
