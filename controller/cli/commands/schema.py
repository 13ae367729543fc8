"""Print the site file's JSON Schema, for editors."""

from typing import Annotated

import typer

from controller.cli.options import JsonFlag, print_json

_HEADING = """# Site file keys

Made by `heliotilt schema --markdown`. [The site file](site-file.md) has the conventions.
"""


def command(
    markdown: Annotated[bool, typer.Option("--markdown", help="Print tables of the keys instead.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Print the site file's JSON Schema. Editors use it to complete and explain keys.

    \b
    Example:
      heliotilt schema > site.schema.json
    """
    from heliotilt.site.schema import json_schema, reference

    if markdown and not as_json:
        print(
            f"{_HEADING}\n{reference()}",
            end="",
        )
    else:
        print_json(json_schema())
