"""A life cycle from the cells of projection matrices."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ..._shared.checks import Array, EntryError
from ...age_structure import LifeCycle
from ...age_structure._life import entries
from ...age_structure._life.matrices import mean_matrix
from .._cells.sheet import Cell
from .._reading import Given, Reading
from .._roles.matrix import Matrices
from .._roles.rows import YEAR
from .._roles.square import Block
from .._roles.table import words
from .values import number


def life_cycle(parts: Matrices, given: Given, reading: Reading) -> LifeCycle:
    transposed = given.get("transposed")
    _check_alike(parts)
    for part, blocks in parts.items():
        for block in blocks:
            name = f"{part} ({block.title})" if block.title else part
            last = block.cells[-1][-1].address
            reading.used.append(block.cells[0][0].says(f"{name}, as far as {last}"))
    values = _whole(parts, given, reading) if len(parts) == 1 else _apart(parts, given)
    first = next(iter(parts.values()))[0]
    corner = first.cells[0][0]
    backwards = _runs_backwards(np.sum([mean_matrix(v) for v in values.values()], axis=0))
    if transposed is None and (backwards or words(first.corner).startswith("from")):
        raise corner.error(
            "the rows of this matrix seem to be this year's stage, where columns usually "
            "are. Pass transposed=True if so, and transposed=False if not"
        )
    rows = _stages("birth_rows", first, given.get("birth_rows", 0))
    breeders = _stages("breeders", first, given.get("breeders"))

    def build(turn: bool | None) -> LifeCycle:
        arrays = {part: v.swapaxes(-1, -2) if turn else v for part, v in values.items()}
        if "A" not in arrays:
            return LifeCycle(arrays["U"], arrays["F"])
        U = entries.survival_in(arrays["A"], rows, given.get("newborns"), breeders)
        return LifeCycle(U, arrays["A"] - U)

    def located(error: ValueError) -> str:
        if not isinstance(error, EntryError) or error.argument not in ("A", "U", "F"):
            return f"{corner.origin}: {error}"
        blocks = parts.get(error.argument) or next(iter(parts.values()))
        return _cell(blocks, error.index, transposed).says(str(error))

    try:
        cycle = build(transposed)
    except ValueError as error:
        message = located(error)
        with suppress(ValueError):
            if transposed is None and build(True):
                message += ". If rows are this year's stage, pass transposed=True"
        raise ValueError(message) from None
    if "A" in values:
        reading.warnings.extend(map(located, _doubts(cycle.U, cycle.F, given)))
    return cycle


def _whole(parts: Matrices, given: Given, reading: Reading) -> dict[str, Array]:
    """A, from a file's only part."""
    [(part, blocks)] = parts.items()
    A = _values(blocks)
    corner = blocks[0].cells[0][0]
    # A whole matrix may also be titled "transitions", but then it holds births.
    if part == "F" or (part == "U" and A.sum(-2).max() <= 1):
        raise ValueError(f"{corner.origin} holds {part} alone. Give U and F, or their sum")
    if "birth_rows" not in given:
        reading.assumed.append("only the first row is births")
        if blocks[0].reordered and A[..., 0, :].max() <= 1:
            raise corner.error(
                "rows and columns list the stages in different orders, so neither shows "
                f"which is the first. Name it with birth_rows=, from {blocks[0].stages}"
            )
    return {"A": A}


def _apart(parts: Matrices, given: Given) -> dict[str, Array]:
    """U and F."""
    births = tuple(map(given.get, ["birth_rows", "newborns", "breeders"]))
    if any(each is not None for each in births):
        raise ValueError(
            "birth_rows, newborns and breeders must be None, as "
            f"{parts['F'][0].cells[0][0].origin} gives the births as F; got {births}"
        )
    if "C" in parts and (index := entries.first(_values(parts["C"]) > 0)):
        raise _cell(parts["C"], index, False).error(
            "C holds clonal offspring. Add them to F if they too must win a site, and "
            "take C out of the file"
        )
    return {"U": _values(parts["U"]), "F": _values(parts["F"])}


def _cell(blocks: list[Block], index: tuple[int, ...], transposed: bool | None) -> Cell:
    *year, i, j = index
    cells = blocks[year[0] if year else 0].cells
    return cells[j][i] if transposed else cells[i][j]


def _check_alike(parts: Matrices) -> None:
    model = "U" if "U" in parts else next(iter(parts))
    first = parts[model][0]
    for part, blocks in parts.items():
        years = [set(YEAR.findall(block.title)) for block in blocks]
        others = [set(YEAR.findall(block.title)) for block in parts[model]]
        clash = any(a and b and not a & b for a, b in zip(years, others, strict=False))
        if len(years) != len(others) or (clash and len(years) > 1):
            problem = f"{part} must be given for the years of {model}, in the same order"
            raise blocks[0].cells[0][0].error(problem)
        other = "the first year" if part == model else model
        for block in blocks:
            same_stages = sorted(block.stages) == sorted(first.stages)
            reordered = same_stages and block.stages != first.stages
            if reordered or len(block.cells) != len(first.cells):
                raise block.cells[0][0].error(
                    f"{part} must have the stages of {other}, in the same order; got "
                    f"{block.stages or len(block.cells)} for "
                    f"{first.stages or len(first.cells)}"
                )


def _values(blocks: list[Block]) -> Array:
    """One matrix, or a stack of them. A dash or a dot is 0."""
    cells = [cell for block in blocks for line in block.cells for cell in line]
    values = np.array([number(cell, "the entry") for cell in cells])
    # Where zeros are written out, an empty cell is a value that was lost.
    written = any(cells[i].values for i in np.flatnonzero(values == 0))
    for cell in (cells[i] for i in np.flatnonzero(np.isnan(values))):
        if cell.text.strip("-") not in ("", ".", "·") or (written and not cell.text):
            raise cell.error(f"the entry is missing; got {cell.text!r}. Write 0 for none")
    stack = np.nan_to_num(values).reshape(len(blocks), len(blocks[0].cells), -1)
    return stack if len(stack) > 1 else stack[0]


def _stages(argument: str, block: Block, named: Any) -> Any:
    """With numbers in place of labels."""
    if not isinstance(named, str | list | tuple):
        return named
    labels = list(map(words, block.stages))
    stages = [named] if isinstance(named, str) else named
    for stage in stages:
        if isinstance(stage, str) and labels.count(words(stage)) != 1:
            raise ValueError(
                f"{argument} must be row numbers from 0, or among the labels "
                f"{block.stages} of {block.cells[0][0].origin}; got {stage!r}"
            )
    return [labels.index(words(s)) if isinstance(s, str) else s for s in stages]


def _doubts(U: Array, F: Array, given: Given) -> Iterator[EntryError]:
    """Entries in which one matrix cannot tell births from survival: one of each kind."""
    if "breeders" not in given and (doubt := entries.doubtful_birth(U, F)):
        yield doubt
    if "birth_rows" in given:
        return
    shrinking = np.triu(U, 1) * F.any(-2, keepdims=True) > 0
    shrinking[..., 0, :] = False
    if index := entries.first(shrinking):
        fault = (
            f"= {U[index]:g} was read as breeders that shrink, but could be their "
            "offspring. Pass birth_rows=0 if it is shrinkage; if not, pass "
            f"birth_rows=[0, {index[-2]}], or give U and F apart"
        )
        yield entries.entry_error("A", index, fault)
    # A first stage in which individuals can stay is no age, so others may return to it.
    returning = U[..., 0, 0].any() and np.count_nonzero(mean_matrix(F)) > 1
    index = entries.first((F > 0) & (F + U.sum(-2, keepdims=True) <= 1))
    if returning and index and "breeders" not in given:
        fault = (
            f"= {F[index]:g} was read as births, but could be shrinkage into the first "
            "stage. Pass birth_rows=0 if it is births; if not, name the stages that breed "
            "with breeders=, or give U and F apart"
        )
        yield entries.entry_error("A", index, fault)


def _runs_backwards(A: Array) -> bool:
    """Whether the first column looks like births, and no later stage ever moves forward."""
    later = A[1:, 1:]
    onward = np.tril(later, -1).any() or A[0, 2:].any()
    return bool(A[2:, 0].any() and np.triu(later, 1).any() and not onward)
