"""The dashboard, its HTTP interface and Prometheus's metrics."""

from controller.telemetry.web.service import serve

__all__ = ["serve"]
