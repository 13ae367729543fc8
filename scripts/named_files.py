"""Print the data files that a site file names and that must move with it, one to a line.

Secrets are left out: the service is given those by systemd.
"""

import os
import sys
from pathlib import Path

from heliotilt.text import read_toml


def named_files(site: Path) -> list[str]:
    """Those in the site file's folder or below it, as it names them."""
    tables = read_toml(site)
    names = [
        tables["site"].get("weather"),
        tables["site"].get("horizon"),
        tables.get("mqtt", {}).get("ca_file"),
    ]
    names += [array["panel"].get("pan") for array in tables["array"].values()]
    paths = {Path(os.path.normpath(name)) for name in names if isinstance(name, str)}
    inside = (path for path in paths if not path.is_absolute() and ".." not in path.parts)
    return sorted(str(path) for path in inside if (site.parent / path).is_file())


if __name__ == "__main__":
    print(*named_files(Path(sys.argv[1])), sep="\n")
