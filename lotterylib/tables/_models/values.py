"""The number in a cell."""

import math
from typing import Literal

from ...age_structure._life.labels import is_blank
from .._cells.numbers import DATE
from .._cells.sheet import Cell

Kind = Literal["count", "rate", "either"]


def number(
    cell: Cell,
    name: str,
    most: float = math.inf,
    kind: Kind = "rate",
    per: float = 1,
) -> float:
    """From 0 to `most`, or NaN if blank.

    `per` is 100 for percent.
    """
    cell.check(name)
    if not cell.values and is_blank(cell.text):
        return math.nan
    # Between commas, a count of "1,234" and a rate of 1.234 are what they seem.
    seems = "count" if "," in cell.text else "rate"
    usual = cell.origin.separator == "," and kind in (seems, "either")
    if len(cell.values) > 1 and not usual:
        raise cell.error(
            f"{name} is {cell.text!r}, which could be {min(cell.values):g} or "
            f"{max(cell.values):g}. Pass decimal='.' or decimal=',' to settle it"
        )
    value = cell.values[0] / per if cell.values else math.nan
    if 0 <= value <= most and value < math.inf:
        return value
    advice = ""
    if DATE.fullmatch(cell.text):
        advice = ". Has a spreadsheet turned it into a date?"
    elif value < 0:
        advice = ". Leave a missing value blank"
    elif value > most == per == 1:
        advice = (
            ". For percent or per thousand, add (%) or (per 1000) to the heading. For an "
            "instantaneous rate, use hazards="
        )
    allowed = "[0, inf)" if math.isinf(most) else f"[0, {most * per:g}]"
    raise cell.error(
        f"{name} must be a number in {allowed}; got {cell.text[:60]!r}{advice}"
    )
