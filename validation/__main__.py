"""Write docs/validation.md and its plots."""

import argparse
import re
import sys
import textwrap
from pathlib import Path

from heliotilt.errors import InputError
from validation import booster, corners, curved, curved_year, roof, trough
from validation.page import ROOT, Folders

STUDIES = (booster, curved, curved_year, trough, corners, roof)
WEATHER_FILES = (booster.MEANS, booster.HOURLY, roof.WEATHER)
INTRODUCTION = f"""# Validation against five studies

heliotilt began from five published studies of booster mirrors. This page sets their tables and claims beside
what its one optical engine gives. Where they differ, heliotilt follows the physics, and a line says why.
Nothing here was measured on hardware. The checks against ray tracers and circuit solvers are in
[optics](optics.md) and [electrical](electrical.md).

`scripts/validate` writes this page and its plots, from the sites in `examples/sites`. It needs a folder
(`--weather DIR`, default `../shared/weather`) with three files that are not part of the project:
{", ".join(f"`{name}`" for name in WEATHER_FILES)}.
"""


def _reflowed(markdown: str) -> str:
    """Wrap the prose anew, now that its figures are filled in."""

    def wrapped(paragraph: re.Match[str]) -> str:
        indent = "  " if paragraph[0].startswith("- ") else ""
        return textwrap.fill(
            " ".join(paragraph[0].split()), 110, subsequent_indent=indent, break_on_hyphens=False
        )

    return re.sub(r"^[^|#!\n].*(?:\n(?!- ).+)*", wrapped, markdown, flags=re.MULTILINE)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/validate", description=__doc__)
    parser.add_argument("--weather", type=Path, default=ROOT.parent / "shared/weather", metavar="DIR")
    parser.add_argument("--output", type=Path, default=ROOT / "docs", metavar="DIR")
    folders = Folders(**vars(parser.parse_args()))
    for name in WEATHER_FILES:
        folders.weather_file(name)
    sections = [INTRODUCTION]
    for study in STUDIES:
        print(study.__doc__, file=sys.stderr)
        sections.append(study.section(folders))
    page = folders.output / "validation.md"
    page.write_text(_reflowed("\n".join(sections)), encoding="utf-8")
    print(f"Wrote {page}")


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
