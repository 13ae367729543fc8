"""Helpers that tests share."""

import io
import json
import socket
import sys
import time
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

from controller.cli.main import main
from heliotilt.site import site_from_dict

ROOT = Path(__file__).parent.parent
SITES = ROOT / "examples/sites"
SCENARIOS = ROOT / "examples/scenarios"
# The command line as a process of its own.
HELIOTILT = [sys.executable, "-m", "controller.cli"]


def example_data(name, **changes):
    """An example site's tables. `axis__flap__min=5` sets axis.flap.min; None removes a key."""
    data = tomllib.loads((SITES / f"{name}.toml").read_text(encoding="utf-8"))
    for path, value in changes.items():
        *tables, last = path.split("__")
        table = data
        for step in tables:
            table = table.setdefault(step, {})
        if value is None:
            table.pop(last, None)
        else:
            table[last] = value
    return data


def example_site(name, **changes):
    return site_from_dict(example_data(name, **changes), SITES / f"{name}.toml")


def write_toml(path, data):
    """Write tables as a TOML file, and return its path."""
    path.write_text("".join(f"{_toml(k)} = {_toml(v)}\n" for k, v in data.items()), encoding="utf-8")
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return value.isoformat() if hasattr(value, "isoformat") else json.dumps(value, ensure_ascii=False)


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def heliotilt(*arguments):
    """Run the command line in this process."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code or 0
    return Result(code, out.getvalue(), err.getvalue())


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, timeout=60):
    """Return the condition's first true value. The time-out only keeps a broken test from hanging."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return value
