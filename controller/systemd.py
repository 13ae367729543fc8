"""Tells systemd that the daemon is ready, and feeds its watchdog."""

import os
import socket
from contextlib import suppress

from controller.messages import Message, Snapshot


def notify(text: str) -> None:
    """Send one sd_notify message, if systemd is listening. It never waits."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(text.encode(), "\0" + address[1:] if address.startswith("@") else address)


def feed_watchdog(message: Message) -> None:
    """A hub listener. Only a whole, healthy tick of the control loop ends in a snapshot."""
    if isinstance(message, Snapshot):
        notify(f"READY=1\nWATCHDOG=1\nSTATUS={message.mode}: {' '.join(message.reason.split())}")
