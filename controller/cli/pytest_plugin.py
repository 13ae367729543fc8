"""Where the first release had its pytest plugin, for programs that name it."""

import pytest

from heliotilt_guest import pytest_plugin
from heliotilt_guest.pytest_plugin import BenchRun, heliotilt_bench, heliotilt_twins

__all__ = ["BenchRun", "heliotilt_bench", "heliotilt_twins"]


def pytest_configure(config: pytest.Config) -> None:
    if not config.pluginmanager.is_registered(pytest_plugin):
        config.pluginmanager.register(pytest_plugin)
