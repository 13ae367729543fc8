import subprocess
from pathlib import Path

import pytest

from tests.support import ROOT, wait_until


@pytest.fixture
def socat_pair(program, tmp_path):
    """The two ends of a null-modem cable."""
    ends = [tmp_path / "ours", tmp_path / "theirs"]
    with subprocess.Popen([program("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]) as socat:
        try:
            wait_until(lambda: all(end.exists() for end in ends))
            yield [str(end) for end in ends]
        finally:
            socat.terminate()


@pytest.fixture(scope="session")
def c_client(program, tmp_path_factory):
    if not Path("/usr/include/modbus/modbus.h").exists():
        pytest.skip("needs libmodbus-dev")
    built, source = tmp_path_factory.mktemp("client") / "tracker", ROOT / "examples/modbus-client/tracker.c"
    # On a busy machine, an answer may take long in real time.
    flags = ["-Wall", "-Wextra", "-Werror", "-DTIMEOUT=60"]
    subprocess.run([program("cc"), *flags, source, "-o", built, "-lmodbus", "-lm"], check=True)
    return str(built)
