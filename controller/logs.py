"""Logging for the daemon."""

import logging


def start_logging(*, verbose: bool = False) -> None:
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    for package in ("controller", "drivers"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)
