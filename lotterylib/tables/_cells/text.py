"""Splitting text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from .numbers import PLAIN, values_of
from .sheet import MOST_CELLS, Cell, Origin, Row, Sheet, check_cells, tidy

# In order of trust: a comma or a space may also stand inside a number.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = re.compile(r"\s*(#+(?!N/A|[A-Z/0]+[!?])|%|//)\s*")
_QUOTED = re.compile(r'"(?:[^"]|"")*"')
_RUN_TOGETHER = re.compile(r"[-\d.]*(?:[\s,;|]+[-\d.]+)+")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')
_WRAPPED = re.compile(r"=\"(.*)\"|'(.*)'|“(.*)”|'([\d<>].*)")
_END = "\x00end"

# The lines that hold anything, by number.
_Lines = dict[int, str]
_Records = Iterator[tuple[int, list[str]]]


def split(origin: Origin, text: str) -> Sheet:
    """The cells of a text, by whichever separator leaves its numbers whole."""
    text = text.lstrip("\ufeff")
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.I):
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(_lines(text[:100_000])[0])
    if sum(map(text.count, (separator, "\n", "\r"))) >= MOST_CELLS:
        apart = re.escape(separator)
        filled = re.finditer(rf"[^{apart}\s][^{apart}\r\n]*", text)
        check_cells(origin.file, sum(1 for _ in islice(filled, MOST_CELLS + 1)))

    origin = origin._replace(separator=separator)
    lines, marks = _lines(text)
    records = _aligned(lines) if separator == " " else _delimited(origin, lines)
    rows = []
    for line, fields in records:
        cells = {}
        for place, field in enumerate(fields):
            if PLAIN.fullmatch(field):
                cells[place] = Cell(origin, line, place + 1, field, (float(field),))
            elif entry := _unwrapped(field):
                cells[place] = Cell(origin, line, place + 1, entry, values_of(entry))
        if not all(_is_rule(cell.text) for cell in cells.values()):
            rows.append(Row(cells, len(fields), marks.get(line, "")))
    return Sheet(origin, rows)


def _lines(text: str) -> tuple[_Lines, dict[int, str]]:
    """The lines, and the marks such as # that were taken from the start of some."""
    numbered = enumerate(text.replace("\r\r\n", "\n").splitlines(), 1)
    lines = {number: line for number, line in numbered if line.strip(" \t,;")}
    if all(map(_QUOTED.fullmatch, lines.values())):
        # A spreadsheet that took each line for one cell has put it in quotes.
        lines = {number: line[1:-1].replace('""', '"') for number, line in lines.items()}
    marks = {}
    for number, line in lines.items():
        if found := _COMMENT.match(line):
            marks[number] = found[1]
            rest = line[found.end() :]
            lines[number] = rest.replace('"', "") if rest.count('"') % 2 else rest
    return lines, marks


def _separator(lines: _Lines) -> str:
    sample = [line[:2000] for line in islice(lines.values(), 300)]
    scores = {each: sum(_is_data(line, each) for line in sample) for each in _SEPARATORS}
    if not any(scores.values()):
        scores = {each: sum(each in line for line in sample) for each in _SEPARATORS}
    # A title or a note may happen to split well at its spaces.
    return next(each for each in scores if 2 * scores[each] >= max(scores.values()))


def _is_data(line: str, separator: str) -> bool:
    if separator == " ":
        fields = _words(line)
    else:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    others = [text for text in map(_unwrapped, fields) if not values_of(text)]
    return len(fields) - len(others) > 1 and not any(map(_RUN_TOGETHER.fullmatch, others))


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _delimited(origin: Origin, lines: _Lines) -> _Records:
    texts = list(lines.values())
    if origin.separator == "\t":
        # Runs of tabs may only line the columns up, and hide no empty cell.
        rows = [re.split("\t+", line) for line in texts if "\t" in line]
        if len(set(map(len, rows))) == 1 and all(map(all, rows)):
            texts = ["\t".join(filter(None, line.split("\t"))) for line in texts]
    ended = (line + "\n" for line in [*texts, _END])
    reader = csv.reader(ended, delimiter=origin.separator, skipinitialspace=True)
    numbers = list(lines)
    while reader.line_num < len(numbers):
        number = numbers[reader.line_num]
        try:
            fields = next(reader)
            inside = [line for f in fields if "\n" in f for line in f.split("\n")[1:]]
        except csv.Error:
            inside = [_END]
        if any(_END in line or _is_data(line, origin.separator) for line in inside):
            raise ValueError(
                f'{origin}, line {number}: a quotation mark (") is not closed, or a cell '
                "is too long"
            )
        yield number, fields


def _aligned(lines: _Lines) -> _Records:
    """Split at spaces, but only at wide ones if that gives a line its usual cells."""
    widths = Counter(len(_words(line)) for line in lines.values() if _is_data(line, " "))
    spaced = {n: re.split(r"[ \t]{2,}|\t", line.strip()) for n, line in lines.items()}
    clean = Counter(len(f) for f in spaced.values() if _is_data("\t".join(f), "\t"))
    if clean.total() >= widths.total():
        widths = clean
    usual = max(widths, key=widths.__getitem__, default=0)
    for number, fields in spaced.items():
        words = _words(lines[number])
        fits = len(words) > usual and len(fields) in (usual, usual - 1)
        if fits and len(fields) > 1 and '"' not in lines[number]:
            yield number, fields
        else:
            yield number, words


def _unwrapped(field: str) -> str:
    """Without the quotes or the apostrophe that keep a spreadsheet from changing it."""
    text = tidy(field)
    found = _WRAPPED.fullmatch(text)
    return "".join(found.groups("")).strip() if found else text


def _is_rule(text: str) -> bool:
    return len(text) > 2 and not text.strip("-=_:+─ ")
