"""Whether a notebook's prose may be published beside this machine's run of it."""

import re
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from pathlib import Path

import numpy as np
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell
from scipy.special import stdtrit

from .._outputs import PLOTLY
from . import kernels, notebooks, prose
from .notebooks import ChapterFailed
from .stamp import Stamp

_NUMBER = re.compile(r"((?<![\d.])[+−-]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+−-]?\d+)?)")
_REDRAWS = 5
_FALSE_ALARM = 1e-4  # for each number, as for each claim
# What another NumPy may do: give other draws from every seed.
_REDRAW = """
def _redraw(default_rng=__import__("numpy").random.default_rng):
    def shifted(seed=None):
        is_whole = isinstance(seed, __import__("numbers").Integral)
        return default_rng([seed, {shift}] if is_whole else seed)
    __import__("numpy").random.default_rng = shifted
_redraw()
"""


def publishable(
    fresh: NotebookNode, path: Path, report: Callable[[str], None]
) -> NotebookNode:
    """The run to show on the page, or `ChapterFailed` if a sentence might be false."""
    differences = list(prose.stale_numbers(fresh))
    if not differences:
        return fresh

    def refuse(cause: str, lines: list[str]) -> ChapterFailed:
        return ChapterFailed("\n  ".join([f"{path.name}: {cause}", *lines]))

    then = Stamp.stored(fresh)
    now = Stamp.here(fresh)
    if not then.code:
        raise refuse("it does not record which code made its numbers", differences)
    if then.code != now.code:
        raise refuse("its code has changed since its numbers were stored", differences)
    stored = notebooks.read(path)
    if edited := list(prose.stale_numbers(stored)):
        raise refuse("its prose differs from its own stored run", edited)
    if _version(then.release) < _version(now.release):
        report(f"{path.name} shows the run that release {then.release} stored")
        return _as_stored(stored, fresh, then.release, differences)
    if then.library != now.library:
        raise refuse("the library has changed since its numbers were stored", differences)
    if then.arithmetic == now.arithmetic:
        raise refuse("the same code gives other numbers on the same NumPy", differences)
    if beyond := _beyond_chance(stored, fresh, path.parent):
        raise refuse("neither rounding nor other random draws explain this", beyond)
    report(
        f"{path.name} was stored under {then.arithmetic}. Its page shows this machine's "
        f"numbers: {'; '.join(differences)}"
    )
    return fresh


def could_be_chance(stored: str, fresh: str, redrawn: list[str]) -> bool:
    """Whether two texts of a quoted value differ only as rounding or other draws could.

    `redrawn` are its texts in runs with other draws. A change of sign is never excused.
    """
    old = _NUMBER.split(stored)
    new = _NUMBER.split(fresh)
    if old[::2] != new[::2]:
        return False
    runs = [parts for parts in map(_NUMBER.split, redrawn) if parts[::2] == new[::2]]
    for i in range(1, len(old), 2):
        before = _value(old[i])
        after = _value(new[i])
        if before * after < 0:
            return False
        rounding = 1.001 * max(_last_place(old[i]), _last_place(new[i]))
        draws = np.array([after, *(_value(parts[i]) for parts in runs)])
        is_rounding = abs(before - after) <= rounding
        if not is_rounding and abs(before - draws.mean()) > rounding + _scatter(draws):
            return False
    return True


def _beyond_chance(stored: NotebookNode, fresh: NotebookNode, folder: Path) -> list[str]:
    old = prose.quoted(stored)
    new = prose.quoted(fresh)

    def unexplained(runs: list[dict[str, str]]) -> list[str]:
        return [
            f"{name} is {old[name]} in the prose, but the code gives {new.get(name)}"
            for name in prose.names_quoted(stored)
            if not could_be_chance(
                old[name], new.get(name, ""), [r.get(name, "") for r in runs]
            )
        ]

    def redrawn(shift: int) -> dict[str, str]:
        notebook = deepcopy(fresh)
        notebook.cells.insert(0, new_code_cell(_REDRAW.format(shift=shift)))
        with suppress(CellExecutionError):  # the odd seed fails a claim
            return prose.quoted(notebooks.execute(notebook, folder))
        return {}

    if not unexplained([]):
        return []
    return unexplained(kernels.side_by_side(redrawn, range(1, _REDRAWS + 1)))


def _scatter(draws: np.ndarray) -> float:
    """How far from their mean one more draw can lie, by Student's t."""
    if draws.size < 4:  # too few to say, so nothing is excused
        return 0.0
    width = stdtrit(draws.size - 1, 1 - _FALSE_ALARM / 2)
    return float(width * draws.std(ddof=1) * np.sqrt(1 + 1 / draws.size))


def _value(number: str) -> float:
    return float(number.replace("−", "-").replace(",", ""))


def _last_place(number: str) -> float:
    digits, _, power = number.partition("e")
    decimals = len(digits.partition(".")[2])
    return 10 ** (_value(power or "0") - decimals)


def _version(release: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", release)]


def _as_stored(
    stored: NotebookNode, fresh: NotebookNode, release: str, differences: list[str]
) -> NotebookNode:
    """The run that the prose was written for, under a notice of what has since moved."""
    page = notebooks.with_outputs(stored, stored)
    pairs = zip(notebooks.code_cells(page), notebooks.code_cells(fresh), strict=True)
    for cell, ran in pairs:
        # A slider's frames are not stored.
        if any(PLOTLY in output.get("data", {}) for output in ran.outputs):
            cell.outputs = ran.outputs
    listed = "\n".join(f"- {line}" for line in differences)
    notice = (
        f"> This page shows the run stored by lotterylib {release}. Its claims still hold, "
        "but today's library gives other numbers. To adopt them, run "
        "`lottery-book --refresh` on the book's folder, and reread the prose.\n\n"
        f"<details><summary>The numbers that differ</summary>\n\n{listed}\n\n</details>"
    )
    page.cells.insert(1, new_markdown_cell(notice))
    return page
