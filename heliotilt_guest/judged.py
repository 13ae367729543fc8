"""The plants and twins of one test, and the verdict on them."""

import itertools
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import pytest

if TYPE_CHECKING:
    from firmware_sim.rig.base import Rig

AnyRig = TypeVar("AnyRig", bound="Rig")


class Judged:
    def __init__(self, folder: Path) -> None:
        self._traces = (folder / f"rig-trace-{number}.csv" for number in itertools.count(1))
        self._strict: list[Rig] = []
        self._stack = ExitStack()
        self._failed = False

    def next_trace(self) -> Path:
        return next(self._traces)

    def keep(self, rig: AnyRig, strict: bool) -> AnyRig:
        self._stack.callback(rig.close)
        self._strict += [rig] * strict
        return rig

    def verdict(self, *, whole: bool) -> str:
        """The violations, or nothing. Only a test that has run to its end is judged as a `whole`."""
        told = []
        for rig in self._strict:
            try:
                rig.check(whole=whole)
            except AssertionError as error:
                told.append(f"{error}\nThe trace is {rig.trace_file}")
            except Exception:
                if whole:
                    raise
        self._failed |= bool(told)
        return "\n".join(told)

    def close(self) -> None:
        """What another fixture's end has made the controller do counts too."""
        with self._stack:
            if not self._failed and (verdict := self.verdict(whole=False)):
                pytest.fail(verdict, pytrace=False)
