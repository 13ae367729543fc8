"""The immutable values that the daemon's parts pass to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from drivers.capabilities import DeviceHealth

Mode = Literal["starting", "tracking", "night", "stow", "manual", "stopped", "fault"]
Action = Literal["stow", "resume", "stop", "move", "unlock", "reset", "measure", "set-up", "trial"]

# The origin of commands from the Pi's own command line, the only one that may lift a lock-out.
LOCAL = "local"
LONGEST_TRIAL = 90 * 86400.0


def stamp(time: datetime) -> str:
    return time.isoformat(timespec="seconds")


def rounded(value: float | None, digits: int = 2) -> float | None:
    return None if value is None else round(value, digits)


@dataclass(frozen=True)
class AxisView:
    """`angle` is the sensor's, or None if unknown; for an axis set by hand it is the planned one.

    `to_go` is the degrees that a motor has yet to cover: 0 once it is there, and None if that is unknown.
    An `unsteady` axis sways or reads noisily, so at any one moment it may be well off its `angle`.
    """

    angle: float | None
    target: float | None
    motor: int = 0
    fault: str | None = None
    to_go: float | None = None
    unsteady: bool = False


@dataclass(frozen=True)
class Snapshot:
    """What the controller knows and does at one moment. `reason` says in a sentence why.

    `until` is when a wind hold or manual control will end, if nothing changes. The mode is also `stopped`
    where a lock-out may have been lost, but `locked_out` is true only for one that is known.
    """

    time: datetime
    monotonic: float
    mode: Mode
    reason: str
    sun_azimuth: float
    sun_altitude: float
    wind: float | None
    axes: Mapping[str, AxisView]
    readings: Mapping[str, float | None] = field(default_factory=dict)
    devices: Mapping[str, DeviceHealth] = field(default_factory=dict)
    clock_trusted: bool = True
    until: datetime | None = None
    locked_out: bool = False

    def as_state(self) -> dict[str, Any]:
        return {
            "time": stamp(self.time),
            "mode": self.mode,
            "reason": self.reason,
            "until": stamp(self.until) if self.until else None,
            "sun": {"azimuth": rounded(self.sun_azimuth), "altitude": rounded(self.sun_altitude)},
            "wind": rounded(self.wind),
            "axes": {
                name: {
                    "angle": rounded(axis.angle),
                    "target": rounded(axis.target),
                    "motor": axis.motor,
                    "fault": axis.fault,
                    "to_go": rounded(axis.to_go),
                }
                for name, axis in self.axes.items()
            },
            "readings": {name: rounded(value) for name, value in self.readings.items()},
            "devices": {name: {"ok": d.ok, "detail": d.detail} for name, d in self.devices.items()},
            "clock_trusted": self.clock_trusted,
        }


@dataclass(frozen=True)
class Event:
    time: datetime
    kind: str
    message: str
    details: Mapping[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        return {**self.details, "time": stamp(self.time), "kind": self.kind, "message": self.message}


@dataclass(frozen=True)
class Command:
    """`set-up` says what is fitted to an `array`, by its `label`, and with `angle`, to what height of the
    sun it is leaned; with no label the experiment is over. `trial` says for how many more `seconds` one runs.
    """

    action: Action
    origin: str
    axis: str | None = None
    angle: float | None = None
    array: str | None = None
    label: str | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class Answer:
    accepted: bool
    message: str


@dataclass(frozen=True)
class Circumstances:
    """What a reading was taken under. What is not known is None.

    `label` names the set-up of an experiment, and `sun_height` is the sun's over a rig that is leaned.
    `irradiance` is read where no mirror shines, in the plane `horizontal`, `panel` or `sun`.
    """

    label: str | None = None
    sun_azimuth: float | None = None
    sun_altitude: float | None = None
    sun_height: float | None = None
    irradiance: float | None = None
    irradiance_plane: str | None = None
    cell_temperature: float | None = None
    air_temperature: float | None = None

    def as_json(self) -> dict[str, Any]:
        return {name: round(v, 2) if isinstance(v, float) else v for name, v in vars(self).items()}


@dataclass(frozen=True)
class LineReading:
    """One measurement of an array's lines, lowest first. `power` is fill factor × Σ(Voc × Isc)."""

    time: datetime
    array: str
    voc: tuple[float, ...]
    isc: tuple[float, ...]
    power: float
    flags: tuple[str, ...] = ()
    model_voc: tuple[float, ...] = ()
    model_isc: tuple[float, ...] = ()
    angles: Mapping[str, float] = field(default_factory=dict)
    relay_cycles: int = 0
    circumstances: Circumstances = Circumstances()

    def as_json(self) -> dict[str, Any]:
        series = {name: getattr(self, name) for name in ("voc", "isc", "model_voc", "model_isc")}
        return {
            "time": stamp(self.time),
            **{name: [round(value, 4) for value in values] for name, values in series.items()},
            "power": round(self.power, 2),
            "flags": list(self.flags),
            "relay_cycles": self.relay_cycles,
        }


@dataclass(frozen=True)
class Energy:
    """An array's watts and watt-hours; `bare` is what the panel would give with no mirrors.

    `measured` tells whether the latest step rests on a meter. `total_doubt_wh` is how far `total_bare_wh`
    may be out, and `total_stow_loss_wh` is what tracking would have added while stowed. The `measured_wh`
    figures are the parts of today's and the year's that rest on a meter, or None if that was not recorded.
    """

    time: datetime
    array: str
    power: float | None
    today_wh: float
    today_bare_wh: float
    year_wh: float
    year_bare_wh: float
    total_wh: float
    measured: bool
    total_bare_wh: float = 0.0
    total_doubt_wh: float = 0.0
    total_stow_loss_wh: float = 0.0
    today_measured_wh: float | None = None
    today_measured_bare_wh: float | None = None
    year_measured_wh: float | None = None
    year_measured_bare_wh: float | None = None


@dataclass(frozen=True)
class Finding:
    """Something that the controller diagnosed. `subject` is the axis, mirror or line that it concerns."""

    kind: str
    subject: str
    message: str
    details: Mapping[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        return {**self.details, "kind": self.kind, "message": self.message}


@dataclass(frozen=True)
class Correction:
    """To control: an axis's sensor reads this many degrees too high, or with None, is right again."""

    axis: str
    degrees: float | None


@dataclass(frozen=True)
class Nudge:
    """To control: stand this many degrees off the planned angle for a measurement, or with 0, go back."""

    axis: str
    degrees: float


@dataclass(frozen=True)
class Rest:
    """To control: wish these axes at stow for a trial, and all others back at work."""

    axes: frozenset[str]


Message = Snapshot | Event | LineReading | Energy


def accepted_command(message: Message, action: Action) -> Mapping[str, Any] | None:
    """The details of such a command, if that is what the message tells of."""
    if isinstance(message, Event) and message.kind == "command" and message.details.get("action") == action:
        return message.details if message.details.get("accepted") else None
    return None
