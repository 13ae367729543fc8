"""Switches for what the makers' documents leave open. A scenario sets them under [twin.NAME]."""

from typing import Literal

from pydantic import Field

from heliotilt.site.table import Table


class Quirks(Table):
    """Each default is the likeliest behaviour, or where none is likelier, the one harder on a driver."""

    # Any device
    latency: float | None = Field(default=None, gt=0, le=10, description="Seconds from request to answer.")
    start_up: float = Field(
        default=0, ge=0, le=3600, description="Seconds of silence after the bench starts."
    )
    unit: int | None = Field(default=None, ge=1, le=255, description="Its unit id, if not the site file's.")
    baud: int | None = Field(default=None, gt=0, description="Its baud rate, if not its bus's.")
    deaf: float = Field(
        default=0, ge=0, le=1, description="Seconds after another device's answer in which it hears nothing."
    )
    bad_request: Literal["exception", "silence"] = "exception"
    unit_zero_answer: Literal["zero", "own", "none"] = "zero"
    refresh: float | None = Field(
        default=None, ge=0, le=60, description="Seconds for which a reading is stale."
    )

    old_firmware: bool = Field(
        default=False, description="An IMT cell before 1.52, a Victron with no MPPT field, an early EPEver."
    )

    # Chargers and inverters
    max_power: float | None = Field(default=None, gt=0, description="The most DC watts that it takes.")
    tells_clipping: bool = Field(default=True, description="A SunSpec inverter then says that it throttles.")
    full_at: float | None = Field(
        default=None, ge=0, le=24, description="The local hour from which a charger's battery is full."
    )

    # heliotilt's board
    firmware: str | None = Field(
        default=None, description="A .hex file to run on the emulator, as the board."
    )
    homed: bool = Field(default=True, description="Otherwise it is new, and has no settings or position.")
    bounce: float = Field(
        default=0.0005, ge=0, le=0.02, description="Seconds for which the emulator's reeds bounce."
    )

    # Relay board
    off_ends_pulse: bool = False
    all_off_ends_pulse: bool = False
    on_outlasts_pulse: bool = False
    second_pulse: Literal["replaces", "blips", "ignored"] = "replaces"
    bad_pulse_time: Literal["refused", "latches"] = "refused"
    on_at_power_up: tuple[int, ...] = ()
    inputs: bool = Field(default=True, description="The (D) board, which has inputs and control modes.")
    linkage_mode: bool = Field(
        default=False, description="The relays follow the inputs until told otherwise."
    )

    # Analog inputs
    input_mode: int | None = Field(default=None, ge=0, le=4)
    over_range: Literal["saturates", "zero"] = "saturates"

    # Inclinometer
    locked_write: Literal["echo", "silence"] = "echo"
    acceleration: bool = True
    hwt9073: bool = Field(default=False, description="It is one, whatever the site file says.")

    # PZEM-017
    shunt: Literal[50, 100, 200, 300] | None = Field(default=None, description="If not the site file's.")
    usb_power: bool = Field(default=True, description="Without it the meter is silent below 7 V.")

    # Jrk G2
    feedback: bool = Field(default=True, description="Without it, as from the factory, a target is a speed.")
    speed_control: bool = Field(default=False, description="Its feedback is a tachometer's frequency.")
    disconnect_stops_motor: bool = True
    serial_timeout: float = Field(default=1.0, ge=0, le=655, description="Seconds; 0 is off.")
    timeout_stops_motor: bool = True
    reads_keep_alive: bool = False
    crc_covers_header: bool = True
    crc_on_replies: bool = False

    # Rotators and the SCPI load
    line_ending: Literal["lf", "crlf"] | None = None
    dialect: Literal["k3ng", "k3ng-hamlib", "lines", "satnogs", "azimuth-only"] | None = None
    timer_ends_short: bool = False

    # SunSpec
    base: Literal[0, 40000, 50000] = 40000
    end_has_length: bool = True
    global_mode_wins: bool = False
    out_of_range: Literal["clamped", "refused", "ignored"] = "clamped"
    floats: bool = Field(default=False, description="An inverter has model 111; otherwise 101.")
    mppt_model: bool = Field(default=False, description="An inverter has its DC values only in model 160.")
    string_voltages: bool = Field(default=True, description="Model 404; otherwise 403.")
