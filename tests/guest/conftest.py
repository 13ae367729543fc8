"""A new project, in an environment that has heliotilt from its wheel and not from this checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support import ROOT, SITES


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    packages = folder / "lib/python{}.{}/site-packages".format(*sys.version_info)
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(packages)
    # The dependencies are borrowed. That folder's own .pth files, which lead to the checkout, are not read.
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return folder


class Project:
    def __init__(self, folder, environment):
        self.folder, self._python = folder, environment / "bin/python"
        shutil.copy(SITES / "rig.toml", folder / "site.toml")

    def write(self, files):
        for name, text in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(text, encoding="utf-8")

    def python(self, *arguments, **variables):
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PYTEST", "COV_"))}
        line = [self._python, *arguments]
        return subprocess.run(line, cwd=self.folder, env=kept | variables, capture_output=True, text=True)

    def pytest(self, *arguments):
        others = [f"-pno:{name}" for name in ("hypothesispytest", "xdist", "pytest_cov", "asyncio")]
        return self.python("-m", "pytest", "-q", *others, *arguments)

    def heliotilt(self, *arguments, **variables):
        """As the script that pip would write for the wheel's entry point."""
        find = "(entry,) = importlib.metadata.entry_points(group='console_scripts', name='heliotilt')"
        script = f"import importlib.metadata; {find}; entry.load()()"
        return self.python("-P", "-c", script, *arguments, **variables)


@pytest.fixture
def project(tmp_path, environment):
    return Project(tmp_path, environment)
