"""Show what the running controller is doing, and why."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from controller.cli.options import JsonFlag, StateDirOption, print_json
from controller.cli.remote import OptionalSite, fail, find_state_dir
from controller.telemetry.local import NoAnswer, fetch_status

_STALLED_AFTER = 60.0
_EVENTS_SHOWN = 5
_HEALTH = {True: "answering", False: "FAILING", None: "not yet asked"}


def command(site: OptionalSite = None, state_dir: StateDirOption = None, as_json: JsonFlag = False) -> None:
    """Show the mode and its reason, the sun, the wind, each axis, the devices and the latest readings.

    It needs no broker, and exits 1 if no controller is running.

    Example: heliotilt status site.toml --json
    """
    try:
        status = fetch_status(find_state_dir(site, state_dir))
    except NoAnswer as error:
        fail(str(error))
    if as_json:
        print_json(status)
        return
    heading = f"{status['site']}: {status['mode']}. {status.get('reason', '')}".strip()
    rows = [*_now(status), *_measured(status)]
    width = max(len(label) for label, _ in rows)
    # In one write, so that `| head` cannot close the pipe half-way.
    print(heading + "\n" + "".join(f"  {label:<{width}}  {text}\n" for label, text in rows), end="")


def shortcut(arguments: list[str]) -> bool:
    """Run the plain forms without typer's parser, which takes longer to load than all the rest together."""
    words = [word for word in arguments if word != "--json"]
    state_dir = None
    if "--state-dir" in words[:-1]:
        at = words.index("--state-dir")
        state_dir = Path(words.pop(at + 1))
        del words[at]
    if len(words) > 1 or any(word.startswith("-") for word in words):
        return False
    command(Path(words[0]) if words else None, state_dir, "--json" in arguments)
    return True


def _figure(value: float | None, unit: str, digits: int = 1) -> str:
    return "unknown" if value is None else f"{value:z.{digits}f}{unit}"


def _now(status: dict[str, Any]) -> Iterator[tuple[str, str]]:
    stalled = (status["age"] or 0) > _STALLED_AFTER
    yield "Time", status["time"] + (f" (STALE: {status['age']:.0f} s old)" if stalled else "")
    if sun := status.get("sun"):
        yield "Sun", f"azimuth {_figure(sun['azimuth'], '°')}, altitude {_figure(sun['altitude'], '°')}"
        yield "Wind", _figure(status["wind"], " m/s")
    for name, axis in status["axes"].items():
        notes = [
            _figure(axis["angle"], "°"),
            None if axis["target"] is None else f"target {_figure(axis['target'], '°')}",
            axis.get("to_go") and f"{_figure(axis['to_go'], '°', 0)} to go",
            axis["motor"] and "moving",
            axis["fault"] and f"FAULT: {axis['fault']}",
        ]
        yield f"Axis {name}", ", ".join(filter(None, notes))
    if devices := status.get("devices"):
        counts = Counter(_HEALTH[device["ok"]] for device in devices.values())
        yield "Devices", ", ".join(f"{counts[word]} {word}" for word in _HEALTH.values() if counts[word])
        yield from (("", f"{name}: {d['detail']}") for name, d in devices.items() if d["ok"] is False)
    if status["alarms"]:
        yield "Alarms", ", ".join(status["alarms"])


def _measured(status: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, energy in status["energy"].items():
        today, bare = (_figure(energy[key], " Wh", 0) for key in ("today_wh", "today_bare_wh"))
        if energy["today_wh"] and (measured := energy.get("today_measured_wh")) is not None:
            today += f" ({measured / energy['today_wh']:.0%} measured)"
        yield (
            f"Array {name}",
            f"power {_figure(energy['power'], ' W')}; today {today}, without mirrors {bare}",
        )
    for name, lines in status["lines"].items():
        yield f"Lines of {name}", f"at {lines['time'][11:19]}"
        for label, key in (("  Voc, V", "voc"), ("  Isc, A", "isc")):
            yield label, " ".join(f"{_figure(value, '', 2):>6}" for value in lines[key])
    for finding in status["findings"]:
        yield "Finding", finding["message"]
    for index, event in enumerate(status["events"][-_EVENTS_SHOWN:]):
        yield "" if index else "Events", f"{event['time'][5:10]} {event['time'][11:19]} {event['message']}"
