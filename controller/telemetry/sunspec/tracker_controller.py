"""The registers of models 1 and 601: read from the latest snapshot, and written as commands."""

from collections.abc import Sequence
from importlib.metadata import version

from controller.context import Context
from controller.messages import AxisView, Command, Snapshot
from controller.telemetry.commands import RateLimit
from controller.telemetry.sunspec import layout
from controller.telemetry.sunspec.layout import COMMON, CONTROLLER, TRACKER, Point, Value, encode, size_of
from controller.telemetry.sunspec.modbus_tcp import Code, Refusal
from controller.telemetry.sunspec.trackers import Tracker, angle_on, trackers_of, type_of
from heliotilt.site.telemetry import SunSpec

AUTOMATIC, MANUAL = 0, 1
# An older snapshot means that the control loop has stalled: its angles are then not served as true.
STALE_AFTER = 60.0

_SET_POINT_ALARM = 1
_OBSTRUCTION_ALARMS = {"El": 2, "Az": 4}
_UNKNOWN = AxisView(None, None)


class TrackerController:
    def __init__(self, context: Context, settings: SunSpec) -> None:
        self._site, self._hub, self._settings = context.site, context.hub, settings
        self._trackers = trackers_of(context.site)
        self._rate = RateLimit()
        self._set_points: dict[str, float] = {}
        self._controls = self._find_controls()
        identity: dict[str, Value] = {"Mn": "heliotilt", "Md": "heliotilt", "Vr": version("heliotilt")}
        identity |= {"ID": 1, "L": size_of(COMMON) - 2, "SN": self._site.place.name, "DA": settings.unit}
        self._head = [*layout.MARKER, *encode(COMMON, identity | {"Pad": 0x8000})]

    def _find_controls(self) -> dict[int, tuple[Point, Sequence[Tracker]]]:
        """Each writable point by its address, with the trackers that it steers."""
        address = layout.BASE + len(layout.MARKER) + size_of(COMMON)
        controls: dict[int, tuple[Point, Sequence[Tracker]]] = {}
        for points, steered in [(CONTROLLER, self._trackers), *((TRACKER, [one]) for one in self._trackers)]:
            for point in points:
                if point.name.endswith("Ctl"):
                    controls[address] = (point._replace(name=point.name.removeprefix("Glbl")), steered)
                address += point.size
        return controls

    def _snapshot(self) -> Snapshot | None:
        snapshot = self._hub.snapshot
        return snapshot if snapshot and self._hub.monotonic() - snapshot.monotonic <= STALE_AFTER else None

    def read(self, address: int, count: int) -> Sequence[int]:
        snapshot = self._snapshot()
        blocks = [self._tracker_values(tracker, snapshot) for tracker in self._trackers]
        registers = [
            *self._head,
            *encode(CONTROLLER, self._controller_values(blocks, snapshot)),
            *(register for block in blocks for register in encode(TRACKER, block)),
            *layout.END,
        ]
        start = address - layout.BASE
        if start < 0 or start + count > len(registers):
            raise Refusal(Code.ILLEGAL_ADDRESS)
        return registers[start : start + count]

    def _controller_values(
        self, blocks: list[dict[str, Value]], snapshot: Snapshot | None
    ) -> dict[str, Value]:
        values: dict[str, Value] = {
            "ID": 601,
            "L": size_of(CONTROLLER) - 2 + len(blocks) * size_of(TRACKER),
            "Nam": self._site.place.name,
            "Typ": type_of(self._trackers),
            "Dgr_SF": layout.ANGLE_EXPONENT,
            "N": len(blocks),
        }
        for name in ("ElCtl", "AzCtl", "Ctl"):
            shared = {block[name] for block in blocks if name in block}
            values[f"Glbl{name}"] = shared.pop() if len(shared) == 1 else None
        if snapshot is not None:
            alarms = 0
            for block in blocks:
                alarms |= int(block["Alm"] or 0)
            local = snapshot.time.astimezone(self._site.place.zone)
            values |= {
                "DtLoc": f"{local:%Y%m%d}",
                "TmLoc": f"{local:%H%M%S}",
                "Day": local.timetuple().tm_yday,
            }
            values["GlblAlm"] = alarms
        return values

    def _tracker_values(self, tracker: Tracker, snapshot: Snapshot | None) -> dict[str, Value]:
        values: dict[str, Value] = {"Id": tracker.name}
        alarms = 0
        for prefix, name in tracker.axes.items():
            view = snapshot.axes.get(name, _UNKNOWN) if snapshot else _UNKNOWN
            for suffix, angle in (
                ("Trgt", view.target),
                ("Pos", view.angle),
                ("Ctl", self._set_points.get(name)),
            ):
                values[prefix + suffix] = angle % 360 if angle is not None and prefix == "Az" else angle
            if view.fault is not None:
                alarms |= _SET_POINT_ALARM | (_OBSTRUCTION_ALARMS[prefix] if "jam" in view.fault else 0)
        if snapshot is not None:
            values |= {"Ctl": MANUAL if snapshot.mode in ("manual", "stopped") else AUTOMATIC, "Alm": alarms}
        return values

    async def write(self, address: int, values: Sequence[int], client: str) -> None:
        """Nothing is done unless the whole request is sound."""
        origin = f"sunspec {client}"
        if not self._settings.writable:
            if self._rate.allows("read-only"):
                text = f"Refused a SunSpec write from {client}: sunspec.writable is off."
                self._hub.emit("warning", text, origin=origin)
            raise Refusal(Code.ILLEGAL_FUNCTION)
        set_points: dict[str, float] = {}
        modes: dict[str, int] = {}
        while values:
            point, steered = self._controls.get(address, (None, ()))
            if point is None or len(values) < point.size:
                raise Refusal(Code.ILLEGAL_ADDRESS)
            if point.kind == "angle":
                set_points |= self._set_points_for(steered, point.name[:2], layout.decode_angle(*values[:2]))
            elif values[0] in (AUTOMATIC, MANUAL):
                modes |= {axis: values[0] for tracker in steered for axis in tracker.axes.values()}
            else:
                raise Refusal(Code.ILLEGAL_VALUE)
            address, values = address + point.size, values[point.size :]
        for command in self._commands(set_points, modes, origin):
            if not self._rate.allows(command.action) or not (await self._hub.submit(command)).accepted:
                raise Refusal(Code.DEVICE_FAILURE)
        self._set_points |= set_points

    def _set_points_for(
        self, trackers: Sequence[Tracker], prefix: str, degrees: float | None
    ) -> dict[str, float]:
        set_points: dict[str, float] = {}
        # A client that writes a whole block writes "not implemented" back to the points that it leaves alone.
        if degrees is not None:
            for name in (tracker.axes[prefix] for tracker in trackers if prefix in tracker.axes):
                if name in self._site.motorised:
                    if (angle := angle_on(self._site.axes[name], prefix, degrees)) is None:
                        raise Refusal(Code.ILLEGAL_VALUE)
                    set_points[name] = angle
            if not set_points:
                raise Refusal(Code.ILLEGAL_ADDRESS)
        return set_points

    def _commands(self, set_points: dict[str, float], modes: dict[str, int], origin: str) -> list[Command]:
        """A set point moves its axis only in Manual. Manual with no set point holds the axis where it is."""
        snapshot = self._snapshot()
        if snapshot is None:
            raise Refusal(Code.DEVICE_FAILURE)
        if AUTOMATIC in modes.values():
            return [Command("resume", origin)]
        commands = []
        for name, axis in self._site.motorised.items():
            if name in modes or (name in set_points and snapshot.mode == "manual"):
                angle = (self._set_points | set_points).get(name, snapshot.axes.get(name, _UNKNOWN).angle)
                if angle is None:
                    raise Refusal(Code.DEVICE_FAILURE)
                commands.append(Command("move", origin, name, axis.clamp(angle)))
        return commands
