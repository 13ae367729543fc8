"""A bench's summary, for people."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from controller.cli.options import print_json
from controller.messages import Event, Message
from firmware_sim.bench import Summary


@contextmanager
def only_errors_logged() -> Iterator[None]:
    """The daemon warns of the very faults that a scenario makes, which is no news."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


def print_event(message: Message) -> None:
    if isinstance(message, Event):
        print(f"{message.time:%Y-%m-%d %H:%M:%S}  {message.kind}: {message.message}", file=sys.stderr)


def print_summary(summary: Summary, *, as_json: bool) -> None:
    if as_json:
        print_json(summary.as_json())
        return
    energy = f"{summary.energy_wh:,.1f} Wh"
    if summary.ideal_wh:
        energy += f", {summary.energy_wh / summary.ideal_wh:.2%} of the ideal {summary.ideal_wh:,.1f} Wh"
    by_axis = ", ".join(f"{name} {count}" for name, count in summary.moves_by_axis.items())
    lasted = f"{summary.seconds / 3600:.2f} h" if summary.seconds >= 3600 else f"{summary.seconds:.0f} s"
    print(f"Simulated   {lasted}, {summary.requests:,} requests to the devices")
    print(f"Energy      {energy}")
    print(f"Moves       {by_axis or 'no motor'}")
    print(f"Findings    {len(summary.findings) or 'none'}")
    for finding in summary.findings:
        print(f"  {finding['kind']}: {finding['message']}")
    print(f"Violations  {len(summary.violations) or 'none'}")
    for violation in summary.violations:
        print(f"  {violation.time:%Y-%m-%d %H:%M:%S}  {violation.kind}: {violation.message}")
