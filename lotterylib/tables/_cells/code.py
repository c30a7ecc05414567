"""Matrices written as code: [0 2; 0.5 0.8] in Matlab, or [[0, 2], [0.5, 0.8]] in JSON."""

import re
from bisect import bisect
from itertools import accumulate

from .numbers import values_of
from .sheet import Cell, Origin, Row, Sheet, check_cells, tidy

_MATRIX = re.compile(r"\[\s*(\[[^\[\]]*\](?:\s*,?\s*\[[^\[\]]*\])+)[\s,]*\]|\[([^\[\]]*)\]")
_TOKEN = re.compile(r"\.\.\.\s*|[^\s,;\[\]]+|[;\]\n]")
_NAME = re.compile(r"""(\w+)["']?\s*(?:[=:,;\t]|<-)\s*["']?(?:[\w.]+\(\s*)?\Z""")


def bracketed(origin: Origin, text: str) -> Sheet | None:
    """Each matrix in brackets as rows of cells, under its name if it has one."""
    if "[" not in text:
        return None
    origin = origin._replace(separator=",")
    text = re.sub(r"(?m)(?:#|(?<!\d)%).*$", "", "\n".join(text.splitlines()))
    starts = [0, *accumulate(map(len, text.splitlines(keepends=True)))]
    rows = []
    for matrix in _MATRIX.finditer(text):
        nested = matrix[1] is not None
        check_cells(origin.file, len(matrix[0].replace(",", " ").split()))
        # Between nested brackets a row may run over several lines.
        ends = "]" if nested else ";\n"
        body: list[list[Cell]] = [[]]
        for token in _TOKEN.finditer(text, *matrix.span(1 if nested else 2)):
            entry = tidy(token[0])
            line = bisect(starts, token.start())
            if token[0] in ends:
                body.append([])
            elif entry and not entry.startswith("..."):
                column = token.start() - starts[line - 1] + 1
                body[-1].append(Cell(origin, line, column, entry, values_of(entry)))
        body = list(filter(None, body))
        if len(body) > 1 and len(body[0]) > 1:
            name = _NAME.search(text, matrix.start() - 80, matrix.start())
            title = Cell(origin, body[0][0].row, 1, name[1] if name else "matrix")
            rows += [Row(dict(enumerate(cells)), len(cells)) for cells in [[title], *body]]
    return Sheet(origin, rows) if rows else None
