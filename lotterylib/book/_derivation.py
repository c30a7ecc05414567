"""A derivation by hand: each line has its reason, and SymPy proves it from the last."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from ._claims import ClaimError
from ._evidence import identical
from ._formula import Formula, Where, spelt_out
from ._markdown import show

Operation = Callable[[Any], Any]


def given(left: str, form: str, *, number: str = "", relation: str = "=") -> "Line":
    """Show the first line of a derivation, which states the model and is not proved.

    The arguments are those of `proved`. Go on from it with `Line.then`.

    Examples
    --------
    >>> n, d = sp.symbols("n d")
    >>> given("n'", "n - d*n", number="1").value
    {'text/markdown': ...}
    -d*n + n
    """
    formula = Formula(left, form, sys._getframe(1))
    show(formula.markdown(relation, number))
    return Line(formula.value)


@dataclass(frozen=True)
class Line:
    """One line of a derivation. `given` makes the first.

    Attributes
    ----------
    value : SymPy expression or relation
        The line as it was written: its right side, or the whole of a comparison.

    Examples
    --------
    >>> n, d = sp.symbols("n d")
    >>> model = given("n'", "n - d*n")
    {'text/markdown': ...}
    >>> growth = model.then("Divide by $n$.", "n'/n", "1 - d", by=lambda right: right / n)
    {'text/markdown': ...}
    >>> growth.value
    1 - d
    """

    value: Any

    def then(
        self,
        reason: str,
        left: str,
        form: str,
        *,
        by: Operation | None = None,
        where: Where = None,
        number: str = "",
        relation: str = "=",
    ) -> "Line":
        """Show the next line under its `reason`. If it does not follow, raise `ClaimError`.

        An expression must equal the line before. A comparison, such as ``"a*x == b"``,
        must be the one before with its terms moved, or multiplied by a factor that SymPy
        knows is not zero. For an inequality it must know the factor to be positive.

        Parameters
        ----------
        reason : str
            Markdown that tells the reader what to do.
        left, form, number, relation
            As in `proved`. SymPy does not read `left`, which is only a name.
        by : callable, optional
            Does to the line before what `reason` says, such as taking a limit. The new line
            is then proved from its result.
        where : mapping or callable, optional
            Spells out abbreviations in both lines. It can also tell SymPy a range:
            ``{d: 1/(1 + q)}``, with a positive q, says that d lies between 0 and 1.
        """
        formula = Formula(left, form, sys._getframe(1))
        derived = self.value if by is None else by(self.value)
        if not _follows(formula.value, derived, where):
            raise ClaimError(f"“{reason}” leads to {derived}, and not to {form}")
        if by is not None and _ignores_its_line(by, derived):
            raise ClaimError(f"“{reason}” proves nothing: by ignores the line before")
        show(
            f"{reason}\n\n{formula.markdown(relation, number)}",
            proof="SymPy proves each line from the one before.",
        )
        return Line(formula.value)

    def _ipython_display_(self) -> None:
        """The line has been shown, so a cell that ends with it adds nothing."""


def _follows(written: Any, derived: Any, where: Where) -> bool:
    if isinstance(written, sp.Rel) != isinstance(derived, sp.Rel):
        return False
    if not isinstance(written, sp.Rel):
        derived = sp.sympify(derived)
        return identical(spelt_out(derived, where), spelt_out(written, where)).holds

    old_sign, old_gap = _against_zero(derived)
    new_sign, new_gap = _against_zero(written)
    if old_sign != new_sign:
        return False
    old_gap = spelt_out(old_gap, where)
    new_gap = spelt_out(new_gap, where)
    if identical(old_gap, new_gap).holds:
        return True
    factor = sp.factor(sp.simplify(new_gap / old_gap))
    return bool(factor.is_positive or (new_sign == "==" and factor.is_nonzero))


def _against_zero(relation: sp.Rel) -> tuple[str, sp.Expr]:
    """The sign and the left side of the same relation, written with 0 on the right."""
    if relation.rel_op in ("<", "<="):
        return relation.rel_op.replace("<", ">"), relation.rhs - relation.lhs
    return relation.rel_op, relation.lhs - relation.rhs


def _ignores_its_line(by: Operation, derived: Any) -> bool:
    """Whether `by` gives the same answer from a line that says nothing."""
    try:
        return bool(derived != 0 and by(sp.Dummy()) == derived)
    except Exception:  # it needed something of the real line
        return False
