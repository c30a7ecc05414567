"""Which columns of a life table hold age, survival and fecundity."""

import math
import re
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

from ...age_structure._life.labels import ages_of
from .._cells.numbers import DATE, scale
from .._cells.sheet import Cell, Row, Sheet
from .._reading import Given, Reading
from .life_headings import DOUBTS, meaning, meaning_of, not_understood
from .rows import Shape, data_rows
from .table import Column, Table, list_unused, one_of, tables, unbracketed, words

# The argument of `LifeHistory` that each kind of column can serve, best first.
ARGUMENTS = {
    "lx": "survivors",
    "nx": "survivors",
    "qx": "death_rates",
    "px": "survival",
    "hazard": "hazards",
}
_COLUMNS = ("age", "survivors", "death_rates", "survival", "hazards", "fecundity")
_Meanings = dict[Column, str]


class Source(NamedTuple):
    """A column, or a ratio, product or sum of columns. With none, it is a constant."""

    columns: list[Column]
    sign: str = "*"


class LifeTable(NamedTuple):
    rows: list[Row]  # from youngest to oldest
    ages: list[str | float]
    sources: dict[str, Source]  # by argument of `LifeHistory`
    spare: dict[Column, str]  # rates that stand beside the survivors, and their arguments


def life_table(sheets: list[Sheet], given: Given, reading: Reading) -> LifeTable:
    table = _table(sheets, given, reading)
    meanings = _meanings(table)
    sources = {name: _named(table, name, given[name]) for name in _COLUMNS if name in given}
    named = [column for source in sources.values() for column in source.columns]
    meanings = {column: m for column, m in meanings.items() if column not in named}
    if "age" not in sources:
        sources = {"age": Source([_age_column(table, meanings)]), **sources}
    spare = {}
    if not sources.keys() & ARGUMENTS.values():
        sources |= _survival(table, meanings)
        if "survivors" in sources:
            spare = {c: ARGUMENTS[meanings[c]] for c in _having(meanings, "qx", "px")}

    age = sources["age"].columns[0]
    values = [c for name in sources if name != "age" for c in sources[name].columns]
    if "fecundity" not in sources:
        values += _having(meanings, "mx", "bx") or _having(meanings, "mature", "weight")
    shape = Shape(
        age, lambda cell: bool(ages_of(_age_label(cell)) or cell.values), [], values
    )
    rows = data_rows(table, shape, given, reading)
    rows, ages = _by_age(table, rows, age, given.get("last"), reading)
    if "fecundity" not in sources:
        for column in _having(meanings, "mx"):
            if _is_mortality(column, rows, ages, sources):
                meanings[column] = "mx or deaths"
        sources["fecundity"] = _fecundity(table, meanings, reading)

    for argument, source in sources.items():
        sign = source.sign.replace("*", "×")
        headings = f" {sign} ".join(repr(column.in_full) for column in source.columns)
        reading.used.append(f"{argument} from {headings or repr(given[argument])}")
        for column in source.columns:
            if doubt := _doubt(table, argument, column, column in named):
                reading.warnings.append(column.heading.says(doubt))
    reading.used.extend(f"survivors checked by {column.in_full!r}" for column in spare)
    used = [column for source in sources.values() for column in source.columns]
    list_unused(table.others([*used, *spare], given), reading)
    return LifeTable(rows, ages, sources, spare)


def _table(sheets: list[Sheet], given: Given, reading: Reading) -> Table:
    names = {words(name) for name in map(given.get, _COLUMNS) if isinstance(name, str)}

    def score(row: Row) -> int:
        found = [meaning(text[:200]) for text in row.texts]
        own = sum(words(text) in names for text in row.texts)
        enough = {"age", "x"} & set(found) or own or type(given.get("age")) is int
        known = sum(map(bool, found))
        return 1 + known + own if enough or known > 1 else 0

    found = tables(sheets, score, "an age. Head the columns age, lx and mx, or pass age=")
    # Other sheets may list ages for other purposes.
    whole = [t for t in found if t.rows and sum(bool(meaning_of(c)) for c in t.columns) > 2]
    return one_of(whole or found, sheets, reading)


def _meanings(table: Table) -> _Meanings:
    meanings = {column: meaning_of(column) for column in table.columns}
    # A capital L means years lived, unless it is only the table's way of writing symbols.
    symbols = _having(meanings, "lx", "qx", "px", "mx", "bx", "nx")
    lower = [c for c in symbols if re.search(r"(?<![A-Za-z])[lqpmbn][ _(]*x", c.in_full)]
    lived = any(words(c.name).replace(" ", "") in ("tx", "ex") for c in table.columns)
    for column in _having(meanings, "lx"):
        if re.search(r"L[ _(]*[xX]", column.in_full):
            cells = (row.at(column.place) for row in table.rows)
            radix = next((c.text for c in cells if c.values), "").rstrip("0., %") == "1"
            if any(meanings[c] == "lx" for c in lower) or ((lower or lived) and not radix):
                meanings[column] = "Lx"
    return meanings


def _having(meanings: _Meanings, *wanted: str) -> list[Column]:
    return [column for column, meant in meanings.items() if meant in wanted]


def _named(table: Table, argument: str, name: Any) -> Source:
    one_hazard = argument == "hazards" and isinstance(name, Real)
    if one_hazard or (argument, name) == ("fecundity", "constant"):
        return Source([])
    if isinstance(name, tuple | list) and len(name) == 2:
        columns = [table.named(argument, each) for each in name]
        product = set(map(meaning_of, columns)) == {"mature", "weight"}
        return Source(columns, "*" if product else "/")
    headings = {words(column.name) for column in table.columns}
    sign = "+" if argument == "hazards" and "+" in str(name) else "*"
    if isinstance(name, str) and sign in name and words(name) not in headings:
        return Source([table.named(argument, e.strip()) for e in name.split(sign)], sign)
    return Source([table.named(argument, name)])


def _age_column(table: Table, meanings: _Meanings) -> Column:
    found = _having(meanings, "age", "x")
    if not found:
        raise table.lacks("age (x)", "Name it with age=")
    if _having(meanings, "age"):
        # R heads its old row numbers X.
        numbering = [str(i + 1) for i in range(len(table.rows))]
        found = [c for c in found if c.name != "X" or table.texts(c) != numbering]
    starts = {tuple(a.first for a in map(ages_of, table.texts(c)) if a) for c in found}
    if len(starts) == 1:  # the same classes, of which the fuller labels may say "5+"
        return max(found, key=lambda column: len("".join(table.texts(column))))
    return table.only("age", found)


def _survival(table: Table, meanings: _Meanings) -> dict[str, Source]:
    for kind, argument in ARGUMENTS.items():
        if found := [c for c in _having(meanings, kind) if table.texts(c)]:
            return {argument: Source([table.only(argument, found)])}
    _refuse_doubts(meanings, "lx or px", "dx or qx", "M or qx", "Lx")
    raise table.lacks(
        "survivors (lx, nx) or rates (qx, px, M)",
        "Name it with survivors=, death_rates=, survival= or hazards=, or give one "
        "instantaneous rate, as in hazards=0.2. A rate may be a ratio of two columns, as "
        "in survival=('recaptured', 'marked')",
    )


def _fecundity(table: Table, meanings: _Meanings, reading: Reading) -> Source:
    mature = _having(meanings, "mature")
    if found := _having(meanings, "mx", "bx"):
        column = table.only("fecundity", found)
        if mature and meanings[column] == "bx":
            doubt = (
                f"{column.name!r} was read as offspring per survivor. If it counts only "
                f"the mature, pass fecundity='{mature[0].name} * {column.name}'"
            )
            reading.warnings.append(column.heading.says(doubt))
        return Source([column])
    _refuse_doubts(meanings, "mx or total", "mx or deaths")
    if mature and (weights := _having(meanings, "weight")):
        return Source([table.only("fecundity", each) for each in (mature, weights)])
    raise table.lacks(
        "fecundity (mx, bx)",
        "Name it with fecundity=, or a product with fecundity='mature * weight', or pass "
        "fecundity='constant' if adults of every age breed alike",
    )


def _refuse_doubts(meanings: _Meanings, *doubts: str) -> None:
    for column in _having(meanings, *doubts):
        doubt = DOUBTS[meanings[column]].format(column.name)
        raise column.heading.error(f"{column.name!r} could be {doubt}")


def _doubt(table: Table, argument: str, column: Column, named: bool) -> str:
    """What a heading, or a title or note, says that might change a column's sense."""
    is_chance = argument in ("death_rates", "survival")
    unscaled = scale(column.in_full) == 1
    sign = re.search(r"(?<!\w)[^\x00-\x7f](?!\w)", column.in_full)
    if is_chance and unscaled and sign and table.origin.guessed_encoding:
        raise column.heading.error(
            f"{sign[0]!r} could be a sign such as ‰, since the encoding was a guess. Pass "
            "encoding=, such as encoding='mac-roman'"
        )
    step = re.search(r"\b(month|week|day)s?\b", words(column.in_full))
    if argument == "age" and step:
        return (
            f"this counts ages in {step[1]}s. One step is one lottery, so every time and "
            f"rate is then in {step[1]}s, as mean and variance must be"
        )
    if argument == "death_rates" and meaning_of(column) == "hazard":
        return "this was read as a chance. If it is an instantaneous rate, use hazards="
    odd = not_understood(column, argument)
    if is_chance and unscaled:
        notes = [row for row in table.rows if not row.numbers]
        texts = [text for row in [*table.titles, *notes] for text in row.texts]
        odd += [text for text in texts if scale(text) > 1 or meaning(text) == "hazard"]
    if argument == "hazards" and not named and "z" not in words(column.in_full).split():
        for name in table.headings():
            if words(unbracketed(name)) == "f" or "fishing" in name.lower():
                return (
                    f"{name!r} was not understood. If it is fishing mortality, add it with "
                    f"hazards='{column.name} + {name}', or pass hazards={column.name!r}"
                )
    if named or not odd:
        return ""
    return (
        f"{' '.join(odd)!r} was not understood, so the numbers of {column.name!r} were "
        f"taken as they stand. If that is right, pass {argument}={column.name!r}"
    )


def _age_label(cell: Cell) -> str | float:
    return min(cell.values) if cell.values else cell.text


def _by_age(
    table: Table, rows: list[Row], column: Column, last: Any, reading: Reading
) -> tuple[list[Row], list[str | float]]:
    found: dict[float, tuple[Row, str | float]] = {}
    for row in rows:
        cell = row.at(column.place)
        label = _age_label(cell)
        unknown_last = row is rows[-1] and not (
            ages_of(label) or re.search(r"\d", cell.text)
        )
        if unknown_last and last == "open" and cell.text:
            doubt = f"{cell.text!r} was read as all older adults, since last is 'open'"
            reading.warnings.append(cell.says(doubt))
            label = "older"
        elif unknown_last:
            raise cell.error(
                f"the age must be like 3, 5-9 or 10+; got {cell.text!r}. If this row holds "
                "all older adults, write it so, or name it and pass last='open'"
            )
        elif DATE.fullmatch(cell.text):
            raise cell.error(
                f"the age is the date {cell.text!r}. A spreadsheet turns a range such as "
                "1-4 into a date; format the column as text, and type it again"
            )
        # The model refuses what is no age, wherever it stands.
        ages = ages_of(label)
        first = math.inf if ages is None or ages.first is None else ages.first
        if first in found and ages:
            earlier = found[first][0]
            raise cell.error(
                f"age {cell.text} is also in {earlier.at(column.place).address}. If the "
                "file holds several tables, choose one with where=, as in "
                f"{_example_filter(table, earlier, row)}"
            )
        found.setdefault(first if ages else -1, (row, label))
    ordered = [found[first] for first in sorted(found)]
    return [row for row, _ in ordered], [label for _, label in ordered]


def _example_filter(table: Table, first: Row, second: Row) -> dict[str, str]:
    for column in table.columns:
        text = first.at(column.place).text
        differs = text and text != second.at(column.place).text
        if column.name and differs and not meaning_of(column):
            return {column.name: text}
    return {"species": "goby"}


def _is_mortality(
    mx: Column, rows: list[Row], labels: list[str | float], sources: dict[str, Source]
) -> bool:
    """Whether mₓ is the hazard that survival implies, as it is in human life tables."""

    def value(row: Row, column: Column) -> float:
        cell = row.at(column.place)
        return min(cell.values, default=math.nan) / per(cell, column)

    argument = next(name for name in sources if name != "age")
    if argument == "hazards" or len(sources[argument].columns) > 1:
        return False
    starts = first_ages(labels)
    alike = []
    for (row, older), (age, end) in zip(pairwise(rows), pairwise(starts), strict=True):
        now, later = (value(each, sources[argument].columns[0]) for each in (row, older))
        passing = 1 - now if argument == "death_rates" else now
        if argument == "survivors" and now > 0:
            passing = later / now
        if 0 < passing < 1 and age is not None and end is not None:
            # Deaths early or late in a class, and rounding, part the two by this much.
            alike.append(abs(value(row, mx) * (end - age) / math.log(passing) + 1) < 0.25)
    return len(alike) > 1 and sum(alike) >= 0.75 * len(alike)


def first_ages(labels: list[str | float]) -> list[int | None]:
    return [ages.first if ages else None for ages in map(ages_of, labels)]


def per(cell: Cell, column: Column) -> float:
    """What a cell is counted in, unless it carries a percent sign of its own."""
    return 1 if cell.text.endswith("%") else scale(column.in_full)
