"""Numbers as people write them."""

import re
from functools import lru_cache

from .sheet import Row

# Most cells are like this. Three decimals could be thousands, so they are not.
PLAIN = re.compile(r"\d+(?:\.(?!\d{3}$)\d+(?:e[-+]\d+)?)?")
_POWER = re.compile(r" ?[x×*·] ?10\^?(?=[-+\d])\(?([-+]?)\^?(\d+)\)?$")
_FORMS = {
    decimal: re.compile(
        rf"([-+]?(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+|(?=[{decimal}]\d)))"
        rf"(?:[{decimal}](\d*))?(e[-+]?\d+)? ?(%?)",
        re.I,
    )
    for decimal, group in (".,", ",.")
}
_GROUPING = str.maketrans("", "", ".,' ")
_MONTH = "jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz]"
DATE = re.compile(
    rf"\d+([-/.])\d+\1\d+(?:[ T]\d+:.*)?"
    rf"|(?:\d+[-/. ]*)?(?:{_MONTH})[a-z]*[-/., ]*\d[-\d, ]*"
    rf"|\d+[-/. ]*(?:{_MONTH})[a-z]*",
    re.I,
)
SCALE = re.compile(
    r"%|‰|per ?(?:cent|mille?|thousand)|^10+(?= ?[a-z])"
    # As in "per 1000" or "x100", but not "Appendix 10" or "2009/10".
    r"|(?:per|(?<![a-z]{2})x|[×*]|(?<!\d{4})/) ?1[, .]?0[0, ]*(?<! )(?![-^\d])",
    re.I,
)


def values_of(text: str) -> tuple[float, ...]:
    """What a text could be worth: nothing, one number, or one for each decimal mark."""
    if PLAIN.fullmatch(text):
        return (float(text),)
    return tuple(dict.fromkeys(_by_mark(text).values()))


def scale(text: str) -> float:
    """100 if a heading or a format says percent, 1000 if per thousand, and otherwise 1."""
    found = SCALE.search(text)
    if not found:
        return 1
    if digits := "".join(filter(str.isdecimal, found[0])):
        return float(digits)
    return 100 if found[0].lower().endswith(("%", "cent")) else 1000


def settle_decimal_mark(rows: list[Row], given: str | None) -> None:
    """Let the user, or else the other numbers, say what 1,234 or 1.234 means."""
    # A mark that the user gives is held to every number.
    doubtful = [
        (row, place, cell)
        for row in rows
        for place, cell in row.cells.items()
        if not cell.stored and (len(cell.values) > 1 or (given and cell.values))
    ]
    if not doubtful:
        return
    marks = {given} if given else _marks(rows)
    for row, place, cell in doubtful:
        fitting = [value for mark, value in _by_mark(cell.text).items() if mark in marks]
        if len(marks) == len(fitting) == 1:
            row.cells[place] = cell._replace(values=tuple(fitting))
        elif marks:
            fault = f"{cell.text!r} and the table disagree on the decimal mark"
            row.cells[place] = cell._replace(fault=f"{fault}. Check decimal=")


def _marks(rows: list[Row]) -> set[str]:
    marks: set[str] = set()
    for row in rows:
        numbers = [cell for cell in row.cells.values() if cell.values]
        if len(numbers) > 1 and not row.mark:
            found = [_by_mark(cell.text) for cell in numbers if not cell.stored]
            marks.update(*(values for values in found if len(values) == 1))
    return marks


@lru_cache(maxsize=4096)
def _by_mark(text: str) -> dict[str, float]:
    """The value of a text under each decimal mark that makes it a number."""
    text = _POWER.sub(r"e\1\2", text).replace("·", ".")
    values = {}
    for decimal, form in _FORMS.items():
        if found := form.fullmatch(text):
            whole, fraction, power, percent = found.groups("")
            digits = whole.translate(_GROUPING)
            value = float(f"{digits}.{fraction or 0}{power}")
            values[decimal] = value / 100 if percent else value
    return values
