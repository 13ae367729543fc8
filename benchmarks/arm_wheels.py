"""Ask the package index whether every pinned runtime dependency installs on a 64-bit Pi with no compiler."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

LOCK = Path(__file__).parent.parent / "requirements.lock"
# Raspberry Pi OS Bookworm has Python 3.11 and glibc 2.36.
PLATFORMS = ["manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, 37))]

with tempfile.TemporaryDirectory() as folder:
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--dry-run", "--no-deps", "--report", "-"]
    target = ["--target", folder, "--python-version", "3.11", "--only-binary", ":all:"]
    platforms = [f"--platform={platform}" for platform in PLATFORMS]
    report = json.loads(subprocess.check_output([*pip, *target, *platforms, "-r", LOCK]))

wheels = [item["download_info"]["url"].rpartition("/")[2] for item in report["install"]]
native = sum("aarch64" in wheel for wheel in wheels)
print(f"{len(wheels)} packages: {native} aarch64 wheels, {len(wheels) - native} pure Python")
