"""The ways in and out: MQTT, SunSpec, the local socket, history and the web."""
