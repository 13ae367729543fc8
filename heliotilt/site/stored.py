"""A site file on disk, to be changed without losing anything."""

import codecs
import difflib
import os
import re
import shutil
import tempfile
import tomllib
from itertools import count
from pathlib import Path

from heliotilt.errors import InputError
from heliotilt.site.editing import Tables, edited
from heliotilt.site.template import explained
from heliotilt.text import decode, encoding_of, read_toml

_WITH_BYTE_ORDER = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


class ChangedMeanwhile(InputError):
    """The file is no longer the one that was opened."""


class StoredSite:
    """The file as it was opened or last saved. It need not exist yet, nor be a sound site."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if not path.absolute().parent.is_dir():
            raise InputError(f"{path}: there is no folder {path.parent}.")
        self.tables: Tables = read_toml(path) if path.exists() else {}
        self._bytes = self._on_disk()

    @property
    def exists(self) -> bool:
        return self._bytes is not None

    @property
    def changed_meanwhile(self) -> bool:
        return self._on_disk() != self._bytes

    @property
    def text(self) -> str:
        text = decode(self._bytes or b"")
        try:
            tomllib.loads(text)
        except ValueError:
            return text.replace("\u00a0", " ")
        return text

    def text_with(self, tables: Tables) -> str:
        """What saving would write. A new file has each key explained."""
        try:
            return edited(self.text, tables) if self.text.strip() else explained(edited("", tables))
        except ValueError as error:
            raise InputError(f"{self.path}: cannot take these changes: {error}.") from None

    def save(self, tables: Tables) -> Path | None:
        """Write the tables, and return where the old file is kept. With no change, nothing is written."""
        if self.changed_meanwhile:
            raise ChangedMeanwhile(f"{self.path} has changed since it was opened, so it was not overwritten.")
        text = self.text_with(tables)
        if self.exists and text == self.text:
            return None
        data, target = self._encoded(text), self.path.resolve()
        try:
            with tempfile.TemporaryDirectory(dir=target.parent, prefix=".heliotilt-") as scratch:
                with open(partial := Path(scratch) / target.name, "wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                if self.exists:
                    _take_rights(partial, target)
                kept = self._keep_the_old_one() if self.exists else None
                partial.replace(target)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}.") from None
        self._bytes, self.tables = data, tomllib.loads(text)
        return kept

    def _on_disk(self) -> bytes | None:
        try:
            return self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}.") from None

    def _keep_the_old_one(self) -> Path:
        names = (self.path.with_name(f"{self.path.name}.{number}.bak") for number in count(1))
        kept = next(name for name in names if not os.path.lexists(name))
        shutil.copy2(self.path, kept)
        return kept

    def _encoded(self, text: str) -> bytes:
        """In the old file's encoding and line ends, with each unchanged line exactly as it was."""
        data = self._bytes or b""
        marked = (name for mark, name in _WITH_BYTE_ORDER if data.startswith(mark))
        encoding = next(marked, None) or encoding_of(data)
        try:
            raw = data.decode(encoding)
        except UnicodeDecodeError:
            raw, encoding = data.decode("cp1252", errors="replace"), "cp1252"
        body = raw.lstrip("\ufeff")
        mark, body, tail = raw[: len(raw) - len(body)], body.rstrip("\x1a"), body[len(body.rstrip("\x1a")) :]
        old, before, after = (
            re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", t) for t in (body, self.text, text)
        )
        ending = max(("\n", "\r\n", "\r"), key=re.findall(r"\r\n?|\n", body).count)
        lines = [line.replace("\n", ending) for line in after]
        for was, now, size in difflib.SequenceMatcher(None, before, after, False).get_matching_blocks():
            lines[now : now + size] = old[was : was + size]
        whole = mark + "".join(lines) + tail
        try:
            return whole.encode(encoding)
        except UnicodeEncodeError:
            return whole.encode()


def _take_rights(new: Path, old: Path) -> None:
    """A file that may not be written is not replaced either, and root leaves it to its owner."""
    open(old, "ab").close()
    shutil.copymode(old, new)
    if os.geteuid() == 0:
        os.chown(new, old.stat().st_uid, old.stat().st_gid)
