"""What the studies' sections share: their inputs, and Markdown."""

import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from heliotilt.charts.style import save
from heliotilt.errors import InputError
from heliotilt.planning import ArrayPlan, plan
from heliotilt.site import Site, site_from_dict
from heliotilt.weather import Weather, read_weather

ROOT = Path(__file__).parent.parent
Changes = dict[str, Any]


@dataclass(frozen=True)
class Folders:
    weather: Path
    output: Path

    def weather_file(self, name: str) -> Path:
        for path in (self.weather / name, self.weather / f"{name}.xz"):
            if path.is_file():
                return path
        raise InputError(f"{self.weather}: has no {name}. Name the folder that has it with --weather.")

    def read(self, name: str, site: Site) -> Weather:
        return read_weather(self.weather_file(name), site.place)

    def picture(self, figure: Figure, name: str, description: str) -> str:
        (self.output / "validation").mkdir(parents=True, exist_ok=True)
        save(figure, self.output / "validation" / f"{name}.png")
        return f"![{description}](validation/{name}.png)"


def example(name: str, *changes: Changes) -> Site:
    """Return an example site, changed. Dotted keys start at `array.main`, or at `site` or `axis`."""
    data = tomllib.loads((ROOT / "examples/sites" / f"{name}.toml").read_text(encoding="utf-8"))
    for path, value in (item for change in changes for item in change.items()):
        *steps, last = path.split(".")
        table = data if path.split(".")[0] in ("site", "axis") else data["array"]["main"]
        for step in steps:
            table = table.setdefault(step, {})
        if value is None:
            table.pop(last, None)
        else:
            table[last] = value
    return site_from_dict(data)


def planned(site: Site, weather: Weather) -> ArrayPlan:
    return plan(site, weather).arrays["main"]


def total(array: ArrayPlan) -> float:
    return float(array.measure(array.harvest).sum())


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def row(name: str, values: Iterable[float], style: str) -> list[str]:
    return [name, *(format(value, style) for value in values)]
