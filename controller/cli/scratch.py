"""State directories other than the usual one, kept where the steering commands will find them."""

import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.cli.options import scratch_dir_of, warn
from controller.state import AlreadyRunning, claim


@contextmanager
def scratch_state_dir(site_name: str) -> Iterator[Path]:
    """Yield an empty directory for a simulation, apart from the real site's lock-outs; then remove it."""
    folder = scratch_dir_of(site_name)
    with ExitStack() as cleanup:
        try:
            (folder / "owner").mkdir(parents=True, exist_ok=True)
            cleanup.enter_context(claim(folder / "owner"))
        except (OSError, AlreadyRunning) as error:
            folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="heliotilt-")))
            if isinstance(error, AlreadyRunning):
                warn(
                    f'A simulation of "{site_name}" is already running; on one broker the two would throw '
                    f"each other off. Steer this one with --state-dir {folder}"
                )
        else:
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
            for left_over in folder.iterdir():
                if not left_over.is_dir():
                    left_over.unlink()
        yield folder


@contextmanager
def signposted(site_name: str, folder: Path) -> Iterator[Path]:
    """Link to a `--state-dir` from beside the usual one, so that a plain `heliotilt stop` reaches it."""
    target = folder.resolve()
    link = scratch_dir_of(site_name).with_suffix(f".{zlib.crc32(os.fsencode(target)):08x}")
    with suppress(OSError):
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(target)
    try:
        yield folder
    finally:
        with suppress(OSError):
            link.unlink()
