"""Which year, plot, species and quantity each number of a census belongs to."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._cells.numbers import DATE, scale
from .._cells.sheet import Cell, Row, Sheet
from .._reading import Given, Reading
from .census_headings import (
    LABELS,
    PLOT,
    QUANTITIES,
    REMARK,
    key,
    matches,
    quantity_of,
    species_in,
    telling_words,
)
from .rows import TOTAL, YEAR, Shape, data_rows, mostly_years
from .table import BRACKETED, Column, Table, list_unused, one_of, tables, unbracketed, words

_WHOLE_YEAR = re.compile(
    r"(\d+)(?:[.,]0+)?|(\d{4}) ?[-/] ?(?:\d\d|\d{4})|([12])[,. ](\d{3})"
)

_ALONE = {"adults": ", or pass adults=False for recruits alone", "recruits": ""}


class Count(NamedTuple):
    year: int
    plot: str
    species: str  # which an effort may lack
    quantity: str
    cell: Cell


class Holds(NamedTuple):
    """What the numbers in a file, sheet or column are. The rows say whatever is empty."""

    species: str = ""
    quantity: str = ""


def counts(
    files: list[tuple[Holds, list[Sheet]]], given: Given, reading: Reading
) -> Iterator[Count]:
    """Every number of a census, whose quantities may each have a sheet."""
    by_name = {quantity_of(sheet.origin.sheet, given)[0]: sheet for sheet in files[0][1]}
    if len(files) == 1 and {"adults", "recruits"} <= set(by_name):
        apart = {quantity: sheet for quantity, sheet in by_name.items() if quantity}
        for sheet in files[0][1]:
            if sheet not in apart.values():
                reading.unused.append(
                    f"sheet {sheet.origin.sheet!r}: names no new quantity"
                )
        files = [(files[0][0]._replace(quantity=q), [sheet]) for q, sheet in apart.items()]
    for holds, sheets in files:
        own = _for_species(given, holds.species)
        yield from _counts(_table(sheets, holds, own, reading), holds, own, reading)


def _for_species(given: Given, species: str) -> Given:
    """Each species' file may have its own headings."""
    own = dict(given)
    for role in "year", *QUANTITIES:
        if isinstance(given.get(role), Mapping):
            own[role] = given[role].get(species)
    return {role: name for role, name in own.items() if name is not None}


def _table(sheets: list[Sheet], holds: Holds, given: Given, reading: Reading) -> Table:
    def score(row: Row) -> int:
        year = given.get("year")
        named = isinstance(year, int) or (year and words(year) in map(words, row.texts))
        dated = any(matches(text, *LABELS["year"]) for text in row.texts)
        keys = sum(matches(t, *each) for t in row.texts for each in LABELS.values())
        numbers = sum(bool(quantity_of(text, given)[0]) for text in row.texts)
        # R and pandas leave a first column of years without a heading.
        unheaded = holds.quantity and not row.at(0).text
        return 1 + keys + numbers if named or dated or unheaded or numbers > 1 else 0

    found = tables(sheets, score, "a year and counts. Name the year's column with year=")
    return one_of(found, sheets, reading)


def _counts(table: Table, holds: Holds, given: Given, reading: Reading) -> Iterator[Count]:
    year = _column_for(table, "year", given) or _unheaded_years(table)
    species = _column_for(table, "species", given)
    if species == year:  # pandas writes the name of its columns above the years
        species = None
    stage = _column_for(table, "stage", given)
    if stage and not any(quantity_of(text, given)[0] for text in table.texts(stage)):
        stage = None
    plots = [column for column in table.columns if matches(column.name, PLOT)]
    if "plot" in given:
        plots = list(dict.fromkeys([*plots, table.named("plot", given["plot"])]))
    labels = [column for column in (species, stage, *plots) if column]
    free = [column for column in table.columns if column not in (year, *labels)]

    long = bool(species or holds.species)
    if long:
        values = _long(table, free, {} if stage else given, holds.species)
        if (stage or holds.quantity) and (count := _column_for(table, "count", given)):
            values[count] = holds
    else:
        values = _wide(table, free, given)
        counted = any("effort" not in each.quantity for each in values.values())
        if stage or (holds.quantity and not counted):
            rest = [c for c in free if c.name and not matches(c.name, REMARK)]
            values = {c: Holds(c.name, holds.quantity) for c in rest} | values
    unknown = [] if long else table.others([year, *labels, *values], given)
    unwanted = ["adults", "survivors"] if given.get("adults") is False else []
    values = {
        column: each
        for column, each in values.items()
        if each.quantity not in unwanted and not TOTAL.fullmatch(each.species)
    }
    if not (stage or holds.quantity) or not values:
        _require(table, values, ["recruits"] if unwanted else ["adults", "recruits"], long)

    shape = Shape(year, lambda cell: _year(cell) is not None, labels, list(values))
    rows = data_rows(table, shape, given, reading)
    _report(values, given, reading)
    _doubt_unknown(unknown, rows, reading)
    list_unused(table.others([year, *labels, *values], given), reading)
    for row in rows:
        cell = row.at(year.place)
        when = _year(cell)
        if when is None:
            raise cell.error(
                f"the year must be a whole number or a full date; got {cell.text!r}"
            )
        plot = " ".join(row.at(column.place).text for column in plots)
        for column, (name, quantity) in values.items():
            if species and not (name := row.at(species.place).text):
                raise row.at(species.place).error("the species has no name")
            if stage and not quantity:
                quantity = _stage(row.at(stage.place), given)
            yield Count(when, plot, name, quantity, row.at(column.place))


def _year(cell: Cell) -> int | None:
    """A season such as 1990/91 counts as its first year."""
    if found := _WHOLE_YEAR.fullmatch(cell.text):
        return int("".join(found.groups("")))
    found = YEAR.search(cell.text.replace(".", " "))
    return int(found[0]) if found and DATE.fullmatch(cell.text) else None


def _stage(cell: Cell, given: Given) -> str:
    quantity, rest = quantity_of(cell.text, given)
    if not quantity or telling_words(rest):
        raise cell.error(
            f"the stage {cell.text!r} is neither adults nor recruits. Name it with adults= "
            "or recruits=, or leave it out with where="
        )
    return quantity


def _column_for(table: Table, role: str, given: Given) -> Column | None:
    if role in given:
        return table.named(role, given[role])
    for pattern in LABELS[role]:
        found = [c for c in table.columns if matches(c.name, pattern)]
        if not found and role == "year":
            found = [c for c in table.columns if matches(c.below, pattern)]
        if found:
            return table.only(role, found)
    return None


def _unheaded_years(table: Table) -> Column:
    column = next((c for c in table.columns if table.texts(c)), table.columns[0])
    if column.heading.text or not mostly_years(table.texts(column)):
        raise table.lacks("years", "Name it with year=")
    return column


def _long(table: Table, free: list[Column], given: Given, name: str) -> dict[Column, Holds]:
    named = [q for q in QUANTITIES if given.get(q, False) is not False]
    chosen = {quantity: table.named(quantity, given[quantity]) for quantity in named}
    found: dict[str, list[Column]] = {}
    for column in free:
        quantity, rest = quantity_of(column.name, {})
        plain = quantity and not telling_words(unbracketed(rest))
        if plain and quantity not in named and column not in chosen.values():
            found.setdefault(quantity, []).append(column)
    chosen |= {quantity: table.only(quantity, each) for quantity, each in found.items()}
    if len(set(chosen.values())) < len(chosen):
        raise ValueError(f"{table.origin}: each of {named} needs a column of its own")
    return {chosen[q]: Holds(name, q) for q in QUANTITIES if q in chosen}


def _wide(table: Table, free: list[Column], given: Given) -> dict[Column, Holds]:
    values = {}
    spanning = ""
    for column in free:
        spanning = column.heading.text or spanning
        heading = spanning if column.below else column.name
        quantity, rest = quantity_of(heading, given)
        # On two rows, one gives the species and the other the quantity.
        if not quantity and column.name and quantity_of(column.above, given)[0]:
            quantity = quantity_of(column.above, given)[0]
            rest = column.name
        elif not quantity:
            quantity, others = quantity_of(column.below, given)
            if "effort" in quantity or telling_words(others):
                continue
            rest = heading
        name = species_in(rest)
        if not name and "effort" not in quantity:
            name = column.above or column.below
        if quantity and (name or "effort" in quantity):
            values[column] = Holds(name, quantity)
    for quantity in "effort", "recruit_effort":
        if quantity in given and quantity not in {h.quantity for h in values.values()}:
            values[table.named(quantity, given[quantity])] = Holds("", quantity)
    known = {key(h.species) for h in values.values() if "effort" not in h.quantity}
    return {
        c: h if key(h.species) in known else Holds("", h.quantity)
        for c, h in values.items()
    }


def _require(
    table: Table, values: dict[Column, Holds], needed: list[str], long: bool
) -> None:
    held = {(key(name), quantity) for name, quantity in values.values()}
    whole = {quantity_of(column.name, {})[0] for column in table.columns} >= set(needed)
    for quantity in needed:
        if quantity not in {each for _, each in held}:
            if long:
                raise table.lacks(quantity, f"Name it with {quantity}={_ALONE[quantity]}")
            raise table.lacks(
                "species" if whole else f"species, or of {quantity},",
                f"A long table needs species=, and {quantity}= for an unusual heading. A "
                f"wide one needs headings like 'goby {quantity}'. A file of one species is "
                "one of several that make a census: pass them as {'cod': path, ...}",
            )
        for column, (name, other) in values.items():
            if "effort" not in other and (key(name), quantity) not in held:
                raise column.heading.error(
                    f"{name!r} has a column of {other}, but none of {quantity}"
                )


def _doubt_unknown(columns: list[Column], rows: list[Row], reading: Reading) -> None:
    """In a wide table any column of numbers could be a species', or its effort."""
    doubted = [
        column
        for column in columns
        if column.name
        and not (
            matches(column.name, REMARK, *LABELS["year"]) or TOTAL.fullmatch(column.name)
        )
        and any(row.at(column.place).values for row in rows)
    ]
    if doubted:
        doubt = (
            f"{[column.name for column in doubted]} hold numbers but were not understood, "
            "and were left out. If they are counts or effort, head them like 'goby adults'"
        )
        reading.warnings.append(doubted[0].heading.says(doubt))


def _report(values: dict[Column, Holds], given: Given, reading: Reading) -> None:
    """Say where each quantity came from, and doubt units that might not be individuals."""
    headings: dict[str, list[str]] = {}
    for column, (name, quantity) in values.items():
        headings.setdefault(quantity or "counts", []).append(repr(column.in_full))
        aside = " ".join([*BRACKETED.findall(column.name), column.below, column.unit])
        harmless = {"individuals", "next", "year", "1", *words(name).split()}
        odd = set(telling_words(quantity_of(aside, given)[1])) - harmless
        settled = "effort" in quantity or quantity in given or given.get("index")
        if (odd or scale(aside) > 1) and not settled:
            doubt = (
                f"{aside.strip()!r} was not understood, so the numbers were taken for head "
                "counts. If they are in other units, pass index=True"
            )
            reading.warnings.append(column.heading.says(doubt))
    for quantity, names in headings.items():
        reading.used.append(f"{quantity} from {', '.join(dict.fromkeys(names))}")
