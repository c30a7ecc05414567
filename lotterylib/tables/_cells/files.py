"""From a path to sheets of cells."""

import os
import reprlib
from pathlib import Path
from typing import IO, Any

from .._reading import Given, Reading
from .code import bracketed
from .encodings import decoded, evident, guessed
from .numbers import settle_decimal_mark
from .sheet import MOST_BYTES, Origin, Sheet
from .text import split
from .workbook import Tab, xls_tabs, xlsx_tabs

File = str | os.PathLike[str] | IO[Any]


def load(path: File, given: Given, reading: Reading, code: bool = False) -> list[Sheet]:
    """The sheet asked for, or all in view that hold anything. Content tells the format.

    With `code`, matrices that are written in brackets become rows of cells.
    """
    decimal = given.get("decimal")
    wanted = given.get("sheet")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.', ',' or None; got {decimal!r}")
    file, content = _content(path)
    if isinstance(content, bytes) and content[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        tabs_of = xlsx_tabs if content.startswith(b"PK") else xls_tabs
        tabs = tabs_of(file, content)
        sheets = [tab.open() for tab in _chosen(file, tabs, wanted, reading)]
        reading.files.extend(str(sheet.origin) for sheet in sheets)
    elif wanted is not None:
        raise ValueError(f"sheet must be None, as {file} is text; got {wanted!r}")
    else:
        origin = Origin(file)
        kind = "text"
        if isinstance(content, bytes):
            kind = given.get("encoding") or evident(content)
            if not kind:
                kind = guessed(content)
                origin = Origin(file, guessed_encoding=kind)
                reading.assumed.append(f"{file} is not UTF-8; {kind} is a guess")
            content = decoded(file, content, kind)
        matrices = bracketed(origin, content) if code else None
        sheets = [matrices or split(origin, content)]
        reading.files.append(f"{file}: {kind}, split at {sheets[0].origin.separator!r}")
    for sheet in sheets:
        settle_decimal_mark(sheet.rows, decimal)
    if not any(sheet.rows for sheet in sheets):
        raise ValueError(f"{sheets[0].origin if len(sheets) == 1 else file} is empty")
    return [sheet for sheet in sheets if sheet.rows]


def _chosen(file: str, tabs: list[Tab], wanted: Any, reading: Reading) -> list[Tab]:
    chosen = []
    for place, tab in enumerate(tabs):
        named = wanted in (place, tab.name, tab.name.lower())
        if named or (wanted is None and not tab.hidden):
            chosen.append(tab)
        else:
            reason = "hidden" if tab.hidden else "not asked for"
            reading.unused.append(f"sheet {tab.name!r}: {reason}")
    if not chosen:
        names = [tab.name for tab in tabs]
        raise ValueError(
            f"{file}: sheet must be one of {names}, or its place from 0; got {wanted!r}"
        )
    return chosen


def _content(path: File) -> tuple[str, str | bytes]:
    if hasattr(path, "read"):
        file = Path(str(getattr(path, "name", "the file"))).name
        content = path.read(MOST_BYTES + 1)
    elif not isinstance(path, str | os.PathLike) or "\n" in str(path):
        raise ValueError(
            f"path must be a file's name or an open file; got {reprlib.repr(path)}"
        )
    elif "://" in str(path) or str(path).lower().startswith(("http:", "https:", "ftp:")):
        raise ValueError(
            f"path must be a file on this computer; got the address {str(path)!r}. "
            "Download it first"
        )
    else:
        file = Path(path).name
        if Path(path).expanduser().is_dir():
            raise ValueError(f"path must be a file; got the folder {str(path)!r}")
        with Path(path).expanduser().open("rb") as opened:
            content = opened.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ValueError(f"{file} is too large; the limit is {MOST_BYTES // 10**6} MB")
    return file, content
