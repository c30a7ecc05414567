"""Author–year citations and reference lists, as plain text, from a BibTeX file."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pybtex.backends import plaintext
from pybtex.database import parse_file
from pybtex.richtext import Text

from .._outputs import literal, mark
from .notebooks import ChapterFailed

# A note that opens otherwise says that we read a part of the work, or none.
_READ_WHOLE = ("We read the", "Our copy")


class Bibliography:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._entries = parse_file(path, encoding="utf-8").entries if path.exists() else {}

    def citation(self, keys: Sequence[str], in_brackets: bool) -> str:
        works = [(self._surnames(key), self._field(key, "year")) for key in keys]
        if in_brackets:
            return "(" + "; ".join(f"{who} {year}" for who, year in works) + ")"
        return " and ".join(f"{who} ({year})" for who, year in works)

    def mark(self, keys: Sequence[str]) -> str:
        """The sign after a citation, if we did not read each of its works whole."""
        remarks = []
        for key in keys:
            note = self._field(key, "note")
            if note and not note.startswith(_READ_WHOLE):
                remarks.append(f"{self._surnames(key)}: {note}")
        return mark("°", ". ".join(remarks)) if remarks else ""

    def references(self, keys: Iterable[str]) -> list[str]:
        """One line of Markdown for each work, in alphabetical order."""
        return sorted(map(self._reference, keys), key=str.casefold)

    def _reference(self, key: str) -> str:
        def field(*names: str) -> str:
            return literal(next(filter(None, (self._field(key, n) for n in names)), ""))

        people = [_plain(str(person)) for person in self._authors(key)]
        who = literal(_listed(people).replace(" and others", " et al."))
        venue = field("journal", "booktitle", "series")
        if venue:
            venue = f"*{venue}*"
        issue = ", ".join(filter(None, [field("volume"), field("pages")]))
        doi = self._entry(key).fields.get("doi")
        parts = [
            f"{who} ({field('year')})",
            field("title"),
            f"{venue} {issue}".strip(),
            field("publisher", "howpublished", "school"),
            f"doi:{literal(doi)}" if doi else "",
            field("note"),
        ]
        return " ".join(p if p[-1] in ".?" else p + "." for p in parts if p)

    def _surnames(self, key: str) -> str:
        people = self._authors(key)
        names = [_plain(" ".join(p.prelast_names + p.last_names)) for p in people]
        is_long = len(names) > 2 or names[-1] == "others"
        return f"{names[0]} et al." if is_long else _listed(names)

    def _authors(self, key: str) -> list[Any]:
        people = self._entry(key).persons
        if not people:
            raise ChapterFailed(f"{key} in {self._path.name} needs an author")
        return list(people.get("author") or people["editor"])

    def _field(self, key: str, name: str) -> str:
        return _plain(self._entry(key).fields.get(name, ""))

    def _entry(self, key: str) -> Any:
        if key not in self._entries:
            raise ChapterFailed(f"the prose cites {key}, which is not in {self._path.name}")
        return self._entries[key]


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _plain(latex: str) -> str:
    # Asking for the backend by name would search every installed package, each time.
    return str(Text.from_latex(latex).render(plaintext.Backend()))
