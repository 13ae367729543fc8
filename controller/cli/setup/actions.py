"""What the pages can ask for. Each action may return a notice, or raise `InputError` to refuse."""

import math
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from controller.cli.options import state_dir_for
from controller.cli.setup import answers, builds, layouts, panels
from controller.cli.setup.fields import Document, Field
from controller.cli.setup.forms import forms, other_keys
from controller.cli.setup.places import plain_file_name
from controller.cli.setup.session import Session
from controller.cli.setup.trial import Trial
from controller.commissioning.connection import checked_port
from controller.commissioning.doctor import examine
from controller.commissioning.port_advice import remedy, stable_name
from controller.commissioning.scan import USUAL_BAUD_RATES, USUAL_UNITS, scan
from drivers.bus.port import Port, PortError
from drivers.capabilities import DeviceError
from heliotilt.errors import InputError
from heliotilt.site import Site, horizon
from heliotilt.site.editing import Tables, put, table_at
from heliotilt.site.template import example_names
from heliotilt.text import decode

_LONGEST_TEXT = 2000


class Actions:
    def __init__(self, session: Session) -> None:
        self._session, self._draft = session, session.draft
        self.by_name: dict[str, Callable[[Document], str | None]] = {
            "edit": self._edit,
            "undo": lambda _: self._draft.undo(),
            "save": self._save,
            "reopen": self._reopen,
            "array": self._array,
            "weather": self._weather,
            "horizon": self._horizon,
            "layout": self._layout,
            "module": self._module,
            "add-mirror": self._add_mirror,
            "remove-mirror": self._remove_mirror,
            "suggest": self._suggest,
            "resize": self._resize,
            "compare": self._compare,
            "build": self._build,
            "scan": self._scan,
            "use-found": self._use_found,
            "doctor": self._doctor,
            "trial": self._trial,
            "stop": self._stop,
        }

    def _edit(self, asked: Document) -> str | None:
        """The page sends the `text` as typed, and its `value` or else its `complaint`."""
        steps = forms(self._draft.now, self._draft.array)
        fields = {field.id: field for step in steps.values() for group in step for field in group.fields}
        if _text(asked, "field") not in fields:
            fields = {
                field.id: field for group in other_keys(self._draft.now, steps) for field in group.fields
            }
        field = fields[_one_of(asked, "field", fields)]
        try:
            if asked.get("complaint"):
                raise InputError(_text(asked, "complaint"))
            value = _suited(field, asked.get("value"))
            return self._draft.change(lambda tables: field.set(tables, value), field=field.id)
        except InputError as error:
            self._draft.refused[field.id] = _text(asked, "text"), str(error)
            return None

    def _save(self, asked: Document) -> str:
        name, changed = self._draft.file.path.name, self._draft.unsaved
        kept = self._draft.save()
        if not changed:
            return f"Nothing has changed, so {name} is as it was."
        return f"Saved {name}." + (f" The old file is kept as {kept.name}." if kept else "")

    def _reopen(self, asked: Document) -> str:
        self._draft.take_in_the_file()
        return "The file is read again, with your changes on top. Look them over in the last step, and save."

    def _array(self, asked: Document) -> None:
        self._draft.array = _one_of(asked, "name", table_at(self._draft.now.tables, "array"))

    def _put(self, key: str, value: Any) -> None:
        self._draft.change(lambda tables: put(tables, ("site", key), value))

    def _weather(self, asked: Document) -> None:
        self._session.stop("weather")
        if _one_of(asked, "source", ("pvgis", "clear")) == "clear":
            return self._put("weather", None)
        site = self._session.site
        site = site.model_copy(update={"place": site.place.model_copy(update={"weather": "pvgis"})})

        async def fetch() -> None:
            await self._session.ahead(answers.weather, site)
            self._put("weather", "pvgis")
            self._session.follow(anyway=True)

        return self._session.start("weather", fetch)

    def take_weather(self, name: str, data: bytes) -> None:
        site = self._session.site

        async def read() -> None:
            self._put(
                "weather", await self._session.ahead(answers.take_weather, site, plain_file_name(name), data)
            )
            self._session.follow(anyway=True)

        self._session.start("weather", read)

    def _horizon(self, asked: Document) -> None:
        self._session.stop("horizon")
        if _one_of(asked, "source", ("pvgis", "flat")) == "flat":
            return self._put("horizon", None)
        place = self._session.site.place

        async def fetch() -> None:
            self._put_horizon(await self._session.ahead(answers.horizon, place), "The answer from PVGIS")

        return self._session.start("horizon", fetch)

    def take_horizon(self, name: str, data: bytes) -> None:
        async def read() -> None:
            if len(data) > horizon.LIMIT:
                raise InputError(f"{name}: is larger than the limit of {horizon.LIMIT / 1e6:g} MB.")
            self._put_horizon(horizon.horizon_from_text(decode(data), name), name)

        self._session.start("horizon", read)

    def _put_horizon(self, points: list[tuple[float, float]], source: str) -> None:
        """The points go into the site file itself, unless `check` would refuse them."""
        now = self._draft.now
        value = [[round(azimuth, 2), round(altitude, 2)] for azimuth, altitude in points]
        trial = replace(now, tables=now.tables | {"site": table_at(now.tables, "site") | {"horizon": value}})
        for problem in (each for each in trial.mistakes if each.key.startswith("site.horizon")):
            raise InputError(f"{source}: {problem}")
        self._put("horizon", value)

    def _layout(self, asked: Document) -> str | None:
        example = _one_of(asked, "example", example_names())
        options: Document = {
            "keep_panel": asked.get("keep_panel") is True,
            "stock_hardware": builds.has_stock_hardware(self._draft.now.tables),
        }
        choose = partial(layouts.choose_layout, name=self._draft.array, example=example, **options)
        return self._draft.change(choose, example=example)

    def _module(self, asked: Document) -> str | None:
        return self._draft.change(
            partial(panels.set_module, name=self._draft.array, module=_text(asked, "name"))
        )

    def _add_mirror(self, asked: Document) -> None:
        array = self._draft.array
        edge = _one_of(asked, "edge", layouts.free_edges(table_at(self._draft.now.tables, "array", array)))
        self._draft.change(partial(layouts.add_mirror, name=array, edge=edge))

    def _mirror(self, asked: Document) -> str:
        return _one_of(
            asked, "mirror", table_at(self._draft.now.tables, "array", self._draft.array, "mirror")
        )

    def _remove_mirror(self, asked: Document) -> None:
        self._draft.change(partial(layouts.remove_mirror, name=self._draft.array, mirror=self._mirror(asked)))

    def _suggest(self, asked: Document) -> None:
        arguments = self._session.site, self._draft.array, self._mirror(asked)
        self._session.start("suggestion", lambda: self._session.ahead(answers.suggestion, *arguments))
        self._session.chores["suggestion"]["mirror"] = arguments[-1]

    def _resize(self, asked: Document) -> str | None:
        found = self._result_of("suggestion")

        def resize(tables: Tables) -> str | None:
            for mirror in found["mirrors"]:
                tables["array"][self._draft.array]["mirror"][mirror] |= found["keys"]
            priced = "mirror" in table_at(tables, "prices")
            return (
                "The mirror's price is still that of its old size: change it under Prices."
                if priced
                else None
            )

        self._session.stop("suggestion")
        return self._draft.change(resize)

    def _compare(self, asked: Document) -> None:
        self._session.compare = asked.get("on") is True
        self._session.follow(anyway=True)

    def _build(self, asked: Document) -> str | None:
        name = _one_of(asked, "name", [builds.NO_BUILD, *builds.builds()])
        self._session.stop("doctor")
        return self._draft.change(partial(builds.choose_build, array=self._draft.array, name=name))

    def _scan(self, asked: Document) -> None:
        # Two stop bits suit every device: to one that wants a single bit, the second is a pause.
        port = checked_port(Port(_text(asked, "port").strip(), stop_bits=2))
        if not port.name:
            raise InputError("Name the port to search, such as /dev/ttyUSB0.")

        async def search() -> Document:
            chore = self._session.chores["scan"]
            try:
                found = await scan(
                    port, USUAL_BAUD_RATES, USUAL_UNITS, progress=lambda text: chore.update(doing=text)
                )
            except DeviceError as error:
                cure = remedy(port, error) if isinstance(error, PortError) else "Try again."
                raise InputError(f"{error}. {cure}") from None
            return {"port": stable_name(port) or port.name, "found": list(map(asdict, found))}

        self._session.stop("doctor")
        self._session.start("scan", search)

    def _use_found(self, asked: Document) -> str | None:
        return self._draft.change(partial(builds.use_found, **self._result_of("scan")))

    def _doctor(self, asked: Document) -> None:
        site = self._whole_site()

        async def test() -> list[Document]:
            return list(map(asdict, await examine(site, state_dir_for(site, None))))

        if self._session.chores.get("scan", {}).get("running"):
            raise InputError("Wait for the search, which has the port.")
        self._session.start("doctor", test)

    def _trial(self, asked: Document) -> None:
        session, site = self._session, self._whole_site()
        if type(day := asked.get("day")) is not int or not 0 <= day < 365:
            raise InputError("Give a `day` from 0 to 364.")

        async def begin() -> None:
            await session.end_trial()
            session.trial = Trial(site, day)
            await session.trial.until_it_serves()

        session.start("trial", begin)

    def _stop(self, asked: Document) -> None:
        self._session.stop(name := _one_of(asked, "chore", ("scan", "suggestion", "trial")))
        if name == "trial":
            self._session.start("ending", self._session.end_trial)

    def _whole_site(self) -> Site:
        site = self._session.site
        for mistake in self._draft.now.mistakes:
            raise InputError(f"Mend this first: {mistake}")
        return site

    def _result_of(self, chore: str) -> Document:
        if not (result := self._session.chores.get(chore, {}).get("result")):
            raise InputError("That result is out of date. Ask for it again.")
        return dict(result)


def _text(asked: Document, name: str) -> str:
    text = asked.get(name, "")
    if not isinstance(text, str):
        raise InputError(f"`{name}` must be text.")
    return text[:_LONGEST_TEXT].encode(errors="replace").decode()


def _one_of(asked: Document, name: str, choices: Any) -> str:
    if (text := _text(asked, name)) not in choices:
        raise InputError(f'There is no {name} "{text[:80]}" now. Reload the page.')
    return text


def _suited(field: Field, value: Any) -> Any:
    """The value as the file will have it."""
    if field.choices:
        for choice, _ in field.choices:
            if choice == value:
                return choice
    elif value is None:
        return None
    elif field.kind == "text" and isinstance(value, str):
        return _text({"value": value}, "value").strip() or None
    elif (
        field.kind == "number" and type(value) in (int, float) and abs(value) < 1e15 and math.isfinite(value)
    ):
        return value
    raise InputError("This field does not take that value.")
