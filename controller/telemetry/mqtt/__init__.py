"""MQTT: reports, commands, outside readings and Home Assistant."""

from controller.telemetry.mqtt.credentials import credential_problems
from controller.telemetry.mqtt.service import serve

__all__ = ["credential_problems", "serve"]
