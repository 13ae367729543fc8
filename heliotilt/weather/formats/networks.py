"""The files of measuring networks, which have no headings. pvlib reads them."""

import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from heliotilt.errors import InputError
from heliotilt.weather.formats.frames import record_of
from heliotilt.weather.record import Origin, Record, Stamps

if TYPE_CHECKING:
    import pandas as pd
MAX_BYTES = 20_000_000
MAX_LINES = 250_000
PVLIB_ERRORS = (ValueError, LookupError, TypeError, AttributeError, OverflowError, StopIteration)
Read = tuple["pd.DataFrame", tuple[float, float] | None]


def pvlib_readers() -> Any:
    """`pvlib.iotools`, which is slow to import, and which few sites need."""
    from pvlib import iotools

    return iotools


def _surfrad(path: Path) -> Read:
    data, station = pvlib_readers().read_surfrad(path)
    return data, _west(station)


def _solrad(path: Path) -> Read:
    data, station = pvlib_readers().read_solrad(path)
    return data, _west(station)


def _west(station: dict[str, Any]) -> tuple[float, float]:
    """Both networks lie in the United States, and some of their files leave out the longitude's sign."""
    return station["latitude"], -abs(station["longitude"])


def _crn(path: Path) -> Read:
    data = pvlib_readers().read_crn(path)
    return data, (float(data["latitude"].median()), float(data["longitude"].median()))


def _srml(path: Path) -> Read:
    data = pvlib_readers().read_srml(path)
    # Each instrument has a number, as in ghi_0. The first of each kind is used.
    data = data.rename(columns=lambda name: re.sub(r"_\d$", "", name))
    return data.loc[:, ~data.columns.duplicated()], None


@dataclass(frozen=True)
class Network:
    name: str
    # How the file begins.
    start: str
    read: Callable[[Path], Read]
    stamps: Stamps


_STATION = r"[^\n]*\n *-?\d+\.\d+ +-?\d+\.\d+ +\d+[^\n]*\n *\d{4}"
NETWORKS = (
    Network("SURFRAD", _STATION + r"( +\S+){47} *\n", _surfrad, "end"),
    Network("SOLRAD", _STATION + r"(( +\S+){21}|( +\S+){30}) *\n", _solrad, "end"),
    Network("USCRN", r"\s*\d{5}( \d{8} \d{4}){2}( +\S+){18} *\n", _crn, "end"),
    Network("SRML", r"\d{5}\t\d{4}(\t\w{3,4}\t0)+\n\d{1,3}\t\d{1,4}\t", _srml, "start"),
)


@contextmanager
def as_file(text: str, name: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_text(text, encoding="ascii", errors="replace")
        yield path


def network_of(text: str) -> Network | None:
    return next((network for network in NETWORKS if re.match(network.start, text[:3000])), None)


def read_network(text: str, name: str, network: Network) -> Record:
    if len(text) > MAX_BYTES or text.count("\n") > MAX_LINES or re.search(r"(?m)^.{2000}", text):
        raise InputError(f"{name}: larger than any {network.name} file. Give one as the network serves it.")
    # pvlib knows Madison's wider rows by the station's code in the file's name.
    with as_file(text, "msn.dat" if text.lstrip().startswith("Madison") else "rows.dat") as path:
        try:
            data, location = network.read(path)
        except PVLIB_ERRORS as error:
            raise InputError(
                f"{name}: this {network.name} file is damaged or cut short ({str(error)[:100]})."
            ) from None
    record = record_of(data, Origin(name, np.arange(1, len(data) + 1), "row"), network.name, network.stamps)
    record.location = location
    return record
