"""From bytes to text."""

import codecs
import re

from .extra import needed

# The marks of UTF-32 begin with those of UTF-16, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DOCUMENT = re.compile(r"\s*(?:%PDF|\{\\rtf|<[!?]|<html|<table)", re.I)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_OTHER_SCRIPTS = ["cp1251", "cp932", "gbk", "cp949", "big5", "cp1253", "cp1250"]


def guessed(content: bytes) -> str:
    """A table has too few words to choose among code pages, so the likeliest go first."""
    detect = needed("charset_normalizer").from_bytes
    # Western words have a letter or two beyond ASCII. In other scripts all letters are.
    likely = _OTHER_SCRIPTS if re.search(rb"[\x80-\xff]{4}", content) else ["cp1252"]
    match = detect(content, cp_isolation=likely).best() or detect(content).best()
    return match.encoding if match else "latin-1"


def decoded(file: str, content: bytes, encoding: str) -> str:
    try:
        text = content.decode(encoding).rstrip("\x00")
    except LookupError:
        raise ValueError(
            f"encoding must be a name such as 'utf-8' or 'cp1252'; got {encoding!r}"
        ) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{file}, line {line}: this is not {encoding}. Name another with encoding="
        ) from None
    if found := _DOCUMENT.match(text) or _CONTROL.search(text):
        line = text.count("\n", 0, found.end()) + 1
        raise ValueError(
            f"{file}, line {line}: a text table cannot hold {found[0].strip()!r}. Save the "
            "table as CSV or .xlsx"
        )
    return text


def evident(content: bytes) -> str:
    """The encoding, if the bytes show it."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16, every other byte of a digit or a Latin letter is zero.
    for start, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if content[start::2].count(0) > len(content) / 4 > content[1 - start :: 2].count(0):
            return encoding
    # Damaged UTF-8 is still UTF-8, and no code page will read it.
    text = content.decode(errors="replace")
    broken = text.count("\ufffd") - content.count("\ufffd".encode())
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return "utf-8" if not broken or sound > 2 * broken else ""
