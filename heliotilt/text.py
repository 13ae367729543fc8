"""Text as people save it and type it."""

import codecs
import difflib
import functools
import re
import tomllib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from heliotilt.errors import InputError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

TOML_LIMIT = 1_000_000
DEEPEST_KEY, MOST_KEY_PARTS = 32, 50_000
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DOTTED_KEY = re.compile(
    rf"(?:^[ \t\xa0]*+\[{{0,2}}|[{{,](?![ \t]*+[-+]?\d++\.\d++[ \t]*+[],\n]))[ \t\xa0]*+"
    rf"({_KEY_PART}(?:[ \t\xa0]*+\.[ \t\xa0]*+{_KEY_PART})++)",
    re.MULTILINE,
)

# UTF-32's marks begin with UTF-16's, so they are tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Return the text of UTF-8, UTF-16, UTF-32 or Windows-1252 bytes, with LF line ends and no mark."""
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_text(path: str | Path, *, limit: int) -> str:
    """Read a text file of at most `limit` bytes, whatever its encoding."""
    try:
        with open(path, "rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) > limit:
        raise InputError(f"{path}: is larger than the limit of {limit / 1e6:g} MB.")
    return decode(data)


def refusing_for_memory(read: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a reader of files: where memory is capped, a file within the stated limits may still not fit."""

    @functools.wraps(read)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        with suppress(MemoryError):
            return read(*arguments, **options)
        path = arguments[0] if arguments else options.get("path")
        raise InputError(f"{path}: is too large for this computer's memory. Keep fewer rows or columns.")

    return guarded


def read_toml(path: str | Path) -> dict[str, Any]:
    """Read a TOML file; a syntax error is reported with the line that holds it."""
    text = read_text(path, limit=TOML_LIMIT)
    depths = [len(re.findall(_KEY_PART, found[1])) for found in _DOTTED_KEY.finditer(text)]
    # The parser's memory grows with the square of a key's depth.
    if max(depths, default=0) > DEEPEST_KEY or sum(depths) > MOST_KEY_PARTS:
        raise InputError(
            f"{path}: is past the limit of {DEEPEST_KEY} parts in a dotted key, or {MOST_KEY_PARTS:,} in all."
        )
    try:
        with suppress(ValueError):
            return tomllib.loads(text)
        # Text pasted from a web page brings no-break spaces, which look like any other.
        return tomllib.loads(text.replace("\u00a0", " "))
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"{path}: is not valid TOML: {error}.{_quote_line(text, str(error))}") from None


def _quote_line(text: str, message: str) -> str:
    found = re.search(r"at line (\d+)", message)
    if found is None:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip()
    if "\ufffd" in line:
        hint = " Save the file as UTF-8."
    elif re.search(r'"[^"]*\\', line):
        hint = " In a path, write / for each backslash."
    elif re.search("[“”‘’]", line):
        hint = " Use straight quotes."
    elif re.search(r"=\s*-?\d+,\d+\s*(#|$)", line):
        hint = " Use a decimal point."
    elif re.search(r"=\s*(?!true|false)[A-Za-z/]|=\s*[\d.]+[a-z]", line):
        hint = " Text goes in double quotes."
    else:
        hint = ""
    # The line itself is left out where it could hold a secret.
    secret = re.search("password|token|@", line, re.IGNORECASE)
    return hint if secret else f"{hint}\n    {line[:100]}"


def printable(text: str) -> bool:
    """Like `str.isprintable`, but it allows the joiners of Persian, Indic scripts and emoji."""
    return text.replace("\u200c", "").replace("\u200d", "").isprintable()


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for the nearest choice, or nothing if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1)
    return f' Did you mean "{by_folded[nearest[0]]}"?' if nearest else ""


def spreadsheet_safe(text: str) -> str:
    """Keep a spreadsheet from running a CSV field as a formula."""
    return f"'{text}" if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text
