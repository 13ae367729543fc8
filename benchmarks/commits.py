"""An earlier commit, to be measured beside this one."""

import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def tree_at(commit):
    archive = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parent.parent)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield folder
