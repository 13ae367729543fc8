"""What a failed check leaves behind: the trace, its plot, the frames and the line that replays it."""

import shlex
import shutil
from bisect import bisect
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from firmware_sim.conformance.stage import Stage
from firmware_sim.rig.tables import trace_table
from heliotilt.errors import InputError

TRACE, PLOT, FRAMES, REPLAY = FILES = ("trace.csv", "trace.png", "frames.txt", "replay.sh")
# The seconds around the first violation whose frames are kept, and the fewest frames before it.
BEFORE, AFTER, FEWEST = 30.0, 10.0, 20


def clear_evidence(folder: Path) -> None:
    """An earlier run's would pass for this one's. Any other file stays."""
    with suppress(OSError):
        for name in FILES:
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()


def keep_evidence(folder: Path, check: str, stage: Stage, trace: Path, replay: str | None) -> None:
    from heliotilt.charts.trace import draw_trace

    world = stage.bench.world
    violations = [(each.time.timestamp() - world.sky.climate.start, each) for each in stage.bench.violations]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(trace, folder / TRACE)
        told = [(time, "VIOLATION", f"{each.kind}: {each.message}") for time, each in violations]
        (folder / FRAMES).write_text("\n".join([*_around(stage, told), ""]), encoding="utf-8")
        if replay:
            script = f"#!/bin/sh\ncd {shlex.quote(str(Path.cwd()))} || exit\n{replay}\n"
            (folder / REPLAY).write_text(script, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot be written: {error.strerror}.") from None
    draw_trace(
        trace_table(trace, world.site),
        world.site,
        folder / PLOT,
        title=f"{check}: {violations[0][1].message.splitlines()[-1]}",
        events=[(span.begins, span.ends, span.event.kind) for span in world.timeline.spans],
        violations=[(time, each.kind) for time, each in violations],
    )


def _around(stage: Stage, violations: list[tuple[float, str, str]]) -> Iterator[str]:
    frames, moment = list(stage.frames), violations[0][0]
    times = [frame[0] for frame in frames]
    first = max(min(bisect(times, moment - BEFORE), bisect(times, moment) - FEWEST), 0)
    earlier_events = [frame for frame in frames[:first] if frame[1] == "event"]
    near = [*earlier_events, *frames[first : bisect(times, moment + AFTER)], *violations]
    yield "Seconds since the start. > is from the controller, and < is to it."
    for time, source, what in sorted(near, key=lambda frame: frame[0]):
        yield f"{time:9.3f}  {source}  {_readable(what)}"


def _readable(what: bytes | str) -> str:
    if isinstance(what, str):
        return what
    is_text = what.isascii() and what.decode().rstrip("\r\n").isprintable() and what[-1:] in b"\r\n"
    return repr(what.decode()) if is_text else what.hex(" ").upper()
