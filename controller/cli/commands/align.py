"""Find where a home-built tracker's axis really points."""

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from controller.cli.options import JsonFlag, SiteArgument, StateDirOption, open_site, print_json, time_option
from controller.cli.remote import fail, find_state_dir
from heliotilt.errors import InputError

if TYPE_CHECKING:
    from heliotilt.diagnosis.alignment import Alignment, Sighting
    from heliotilt.site import Site

# A figure that is known no better than this is not worth putting in the site file.
_USEFUL = 1.5
_LONGEST_SHADOW = 3.0


def _tracker(site: "Site", given: str | None) -> str:
    from heliotilt.diagnosis.alignment import stated_alignment

    trackers = [name for name in site.arrays if stated_alignment(site, name)]
    if not trackers:
        raise InputError(f"{site.path}: no array has a `rotation` with a fixed `tilt` and `azimuth`.")
    if given not in trackers and (given or len(trackers) > 1):
        raise InputError(f"--array: must be one of {', '.join(trackers)}.")
    return given or trackers[0]


def _shadow(flag: str, shadow: float | None) -> float | None:
    if shadow is not None and not abs(shadow) <= _LONGEST_SHADOW:
        raise InputError(
            f"{flag}: the shadow is {shadow:g}, but must be its length over the pin's, such as 0.4."
        )
    return shadow


def _typed(text: str, site: "Site") -> "Sighting":
    from heliotilt.diagnosis.alignment import Sighting

    time, *words = text.split(",")
    try:
        numbers = [float(word.strip().rstrip("°")) for word in words]
    except ValueError:
        numbers = []
    if not 1 <= len(numbers) <= 2 or not (math.isfinite(numbers[0]) and abs(numbers[0]) <= 180):
        raise InputError(f'--sighting: "{text[:60]}" is not TIME,ANGLE or TIME,ANGLE,SHADOW.')
    moment = time_option("--sighting", time.strip(), site.place.zone).timestamp()
    return Sighting(moment, numbers[0], _shadow("--sighting", numbers[1] if numbers[1:] else None))


def _print(site: "Site", name: str, found: "Alignment", source: str) -> None:
    from heliotilt.diagnosis.alignment import stated_alignment

    print(f"# In [array.{name}] of {site.path}, from {source}: {found.count}")
    figures = {"azimuth": (found.azimuth, found.azimuth_doubt), "tilt": (found.tilt, found.tilt_doubt)}
    for (key, (value, doubt)), stated in zip(
        figures.items(), stated_alignment(site, name) or (), strict=True
    ):
        if doubt <= _USEFUL:
            change = math.remainder(value - stated, 360)
            print(f"{key} = {value:.1f}    # ± {doubt:.1f}°; {change:+z.1f}° from the site file's")
        else:
            print(
                f"# {key} is known only to ± {doubt:.1f}°. Sight it early, at noon and late, with the shadow."
            )


def command(
    site_file: SiteArgument,
    now: Annotated[
        bool, typer.Option("--now", help="It faces the sun now: keep that as a sighting.")
    ] = False,
    shadow: Annotated[
        float | None,
        typer.Option(help="With --now: the shadow's length over the pin's, negative if it points downhill."),
    ] = None,
    sighting: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME,ANGLE[,SHADOW]", help="One that you noted, in place of those kept. Repeat it."
        ),
    ] = None,
    power: Annotated[bool, typer.Option("--power", help="Go by the power meter's last weeks.")] = False,
    forget: Annotated[bool, typer.Option("--forget", help="Drop the sightings and readings so far.")] = False,
    array: Annotated[str | None, typer.Option(help="Needed only if there are several trackers.")] = None,
    state_dir: StateDirOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Print the true azimuth and tilt of a tracker's axis. The site file is not changed.

    Stand a pin square on the panel, and use `heliotilt move` until its shadow falls along the axis. Give
    about five such sightings, from morning to evening. With none, it goes by the power meter.

    Example: heliotilt align site.toml --now --shadow -0.42
    """
    from controller.commissioning.sightings import load_sightings, save_sightings, sighting_now
    from controller.measurement.power_log import PowerLog
    from controller.telemetry.local import NoAnswer
    from heliotilt.diagnosis.alignment import LEAST_DAYS, from_power, from_sightings

    if sum(map(bool, (now, sighting, power, forget))) > 1 or (shadow is not None and not now):
        raise InputError("Give one of --now, --sighting, --power and --forget; --shadow goes with --now.")
    site, folder = open_site(site_file, hardware=False), find_state_dir(site_file, state_dir)
    name = _tracker(site, array)
    readings = PowerLog(folder, name)
    kept = {name: [_typed(text, site) for text in sighting]} if sighting else load_sightings(folder)
    if forget:
        save_sightings(folder, kept | {name: []})
        readings.path.unlink(missing_ok=True)
        done = f"The sightings and power readings of {name} are forgotten."
        print_json({"message": done}) if as_json else print(done)
        return
    sightings = [] if power else kept.get(name, [])
    if now:
        try:
            sightings.append(
                sighting_now(folder, site.arrays[name].rotation or "", _shadow("--shadow", shadow))
            )
        except NoAnswer as error:
            fail(str(error))
    found = from_sightings(site, name, sightings) if sightings else from_power(site, name, readings.read())
    if now:
        save_sightings(folder, kept | {name: sightings})
    if found is None:
        fail(f"{name} needs sightings (--now), or a power meter and {LEAST_DAYS} sunny days of tracking.")
    source = "sightings" if sightings else "sunny days"
    if as_json:
        print_json({"array": name, "source": source} | {k: round(v, 2) for k, v in asdict(found).items()})
    else:
        _print(site, name, found, source)
