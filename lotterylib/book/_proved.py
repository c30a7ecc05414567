"""Equations as a person would write them, each proved equal to a derived result."""

import sys
from dataclasses import replace
from typing import Any

import sympy as sp

from .._outputs import mark
from ._claims import ClaimError
from ._evidence import Evidence, identical
from ._formula import Formula, Where, spelt_out
from ._markdown import show


def proved(
    left: str,
    form: str,
    result: Any,
    *,
    number: str = "",
    where: Where = None,
    scope: str = "",
    relation: str = "=",
) -> Evidence:
    """Show an equation in the `form` written, or raise `ClaimError` if `result` differs.

    The one string is both typeset and evaluated, so what is shown is what was proved.

    Parameters
    ----------
    left : str
        LaTeX for the quantity's name. If empty, `form` may be a comparison such as
        ``"a*x < b"``, and `result` is then its left side minus its right.
    form : str
        Python, in the caller's SymPy symbols and SymPy's own functions. A new line
        before an outermost ``+``, ``-`` or ``*`` breaks the equation there.
    result : SymPy expression, matrix or sequence
        What was derived from the model.
    number : str
        The equation's label. Number A.6 can be linked to as ``#eq-a-6``.
    where : mapping or callable, optional
        Spells out the abbreviations in `form`, or picks the case that is proved.
    scope : str
        That case in words, such as "for three ages". The equation is marked †.
    relation : str
        LaTeX for the sign after `left`.

    Examples
    --------
    >>> d = sp.Symbol("d")
    >>> evidence = proved("v", "d*(1 - d)", result=d - d**2, number="1")
    {'text/markdown': ...}
    >>> evidence.holds
    True
    """
    formula = Formula(left, form, sys._getframe(1))
    written = formula.value
    if isinstance(written, sp.Rel):
        written = written.lhs - written.rhs
    evidence = identical(result, spelt_out(written, where))
    if not evidence.holds:
        raise ClaimError(f"the form shown, {form}, is not the one derived: {evidence}")

    shown = formula.markdown(relation, number)
    name = f"equation {number}" if number else "the form shown"
    sentence = f"SymPy proves {name} equal to the derived result."
    if scope:
        shown += f'\n\n<div class="scope">{mark("†", f"Proved {scope}")}</div>'
        sentence = f"SymPy proves {name} equal to the derived result {scope}."
    show(shown, proof=sentence)
    return replace(evidence, sentence=sentence)
