"""The site as the pages have it so far. It lives in the server, so that a reload loses nothing."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from controller.cli.setup.layouts import FIRST_LAYOUT, example_tables
from controller.site_checks import site_problems
from heliotilt.errors import InputError
from heliotilt.site import Problem, Site
from heliotilt.site.editing import Tables, table_at
from heliotilt.site.stored import StoredSite

Change = Callable[[Tables], str | None]
"""Alters the tables in place, and may return a sentence on what else it has changed."""

_MOST_UNDONE = 200
# Until the place is given, the drawings need some sun.
_SOMEWHERE = {"latitude": 45.0, "longitude": 0.0, "timezone": "UTC"}


@dataclass(frozen=True)
class Version:
    """One state of the tables, and what `check` says of it. `example` is the layout that was last chosen."""

    path: Path
    tables: Tables
    example: str | None = None

    @property
    def placed(self) -> bool:
        return bool(table_at(self.tables, "site").keys() & {"latitude", "longitude"})

    @property
    def problems(self) -> list[Problem]:
        return self._checked[1]

    @property
    def mistakes(self) -> list[Problem]:
        return [problem for problem in self.problems if not problem.warning]

    @cached_property
    def site(self) -> Site | None:
        """The site, unless a mistake keeps it from being planned. One in its hardware does not."""
        site, problems = self._checked
        if self.mistakes:
            site, problems = site_problems(self.path, hardware=False, tables=self._with_a_place)
        return site if all(problem.warning for problem in problems) else None

    @property
    def _with_a_place(self) -> Tables:
        return (
            self.tables if self.placed else self.tables | {"site": table_at(self.tables, "site") | _SOMEWHERE}
        )

    @cached_property
    def _checked(self) -> tuple[Site, list[Problem]]:
        return site_problems(self.path, tables=self._with_a_place)


class Draft:
    """`refused` holds, by field, text that could not go into the tables, and the reason."""

    def __init__(self, path: Path) -> None:
        self.file = StoredSite(path)
        self._opened = Version(path, self.file.tables)
        self.now = self._opened
        if not self.file.tables:
            layout = example_tables(FIRST_LAYOUT, south=False)
            self.now = Version(path, layout | {"site": {"name": "home"}}, FIRST_LAYOUT)
        self.refused: dict[str, tuple[str, str]] = {}
        self._earlier: list[Version] = []
        self._typing_in: str | None = None
        self._array = ""

    @property
    def array(self) -> str:
        """The array that the pages show."""
        names = list(table_at(self.now.tables, "array")) or ["main"]
        return self._array if self._array in names else names[0]

    @array.setter
    def array(self, name: str) -> None:
        self._array = name

    @property
    def unsaved(self) -> bool:
        return repr(self.now.tables) != repr(self.file.tables) and self.now.tables != self.file.tables

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier or self.refused)

    def change(self, change: Change, *, field: str | None = None, example: str | None = None) -> str | None:
        """Changes of one field in a row count as one, so that what is half typed leaves no trace."""
        again = field is not None and field == self._typing_in
        before = self._earlier[-1] if again else self.now
        tables = deepcopy(before.tables)
        notice = change(tables)
        self.refused.pop(field or "", None)
        if tables != self.now.tables or example not in (None, self.now.example):
            self._earlier = self._earlier if again else [*self._earlier[-_MOST_UNDONE:], before]
            self.now = replace(before, tables=tables, example=example or before.example)
            self._typing_in = field
        return notice

    def undo(self) -> None:
        if self.refused:
            self.refused.clear()
        elif self._earlier:
            self.now, self._typing_in = self._earlier.pop(), None

    def save(self) -> Path | None:
        """Returns where the old file is kept. The mistakes that it was opened with may stay."""
        if not self.now.placed:
            raise InputError("Not saved: the place is missing. Give it in the first step.")
        new = [problem for problem in self.now.mistakes if problem not in self._opened.mistakes]
        if wrong := len(new) + len(self.refused):
            raise InputError(f"Not saved: mend the {'mistake' if wrong == 1 else f'{wrong} mistakes'} first.")
        kept = self.file.save(self.now.tables)
        self._opened, self._typing_in = self.now, None
        return kept

    def take_in_the_file(self) -> None:
        """Read the file again, and make the changes of the pages on top of what it holds now."""
        file = StoredSite(self.file.path)
        tables = _merged(self.file.tables, self.now.tables, file.tables) if file.tables else self.now.tables
        self.file, self._opened = file, Version(file.path, file.tables)
        self.now = replace(self.now, tables=tables)
        self._earlier, self._typing_in = [self._opened] * bool(file.tables), None


def _merged(base: Tables, ours: Tables, theirs: Tables) -> Tables:
    """Where both have changed one key, ours stands."""
    merged = {}
    for name in theirs | ours:
        old, our, their = base.get(name), ours.get(name), theirs.get(name)
        if isinstance(our, dict) and isinstance(their, dict):
            merged[name] = _merged(table_at(base, name), our, their)
        elif (value := their if our == old else our) is not None:
            merged[name] = value
    return merged
