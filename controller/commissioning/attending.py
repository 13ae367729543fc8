"""A drive that stows when no controller speaks to it must hold still while a person measures its axis."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path

from controller.commissioning.calibration import Person, ask
from controller.commissioning.jogging import NotAllowed, stored_state
from controller.hardware import Hardware
from controller.hardware.guarding import briefing_for
from controller.safety import LOCKED_OUT
from heliotilt.site import Site


@asynccontextmanager
async def attended(
    site: Site, name: str, hardware: Hardware, state_dir: Path, person: Person
) -> AsyncIterator[None]:
    """Meanwhile it waits an hour for the controller. It still stows in a gale."""
    for device in filter(lambda device: device.guardian(), map(hardware.device, site.devices)):
        # Opening its port may have reset it, and this waits until it has measured the wind.
        await device.survey()
    motor = site.axes[name].motor
    if motor is None or (guardian := hardware.device(motor.device).guardian()) is None:
        yield
        return
    if stored_state(state_dir).may_be_locked:
        raise NotAllowed(LOCKED_OUT)
    ask(person, name, f"give {motor.device} its settings, after which its motors may home and stow")
    usual = briefing_for(site, motor.device, hardware.gearing)
    guardian.brief(replace(usual, patient=True))
    try:
        if (await guardian.attend()).locked:
            raise NotAllowed(f"{motor.device} is locked out. Start the controller, and `heliotilt unlock`.")
        yield
    finally:
        guardian.brief(usual)
        await guardian.attend()
