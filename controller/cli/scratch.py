"""A state directory for a simulation, apart from the real site's lock-outs and history."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from controller.cli.options import scratch_dir_of
from controller.state import AlreadyRunning, claim


@contextmanager
def scratch_state_dir(site_name: str) -> Iterator[Path]:
    """Yield an empty directory where `heliotilt status` looks, or else a temporary one; then remove it."""
    folder = scratch_dir_of(site_name)
    with ExitStack() as cleanup:
        try:
            (folder / "owner").mkdir(parents=True, exist_ok=True)
            cleanup.enter_context(claim(folder / "owner"))
        except (OSError, AlreadyRunning):
            folder = Path(cleanup.enter_context(TemporaryDirectory(prefix="heliotilt-")))
        else:
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
            for left_over in folder.iterdir():
                if not left_over.is_dir():
                    left_over.unlink()
        yield folder
