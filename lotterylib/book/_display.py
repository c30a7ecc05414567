"""Equations, tables and quoted numbers that read well in JupyterLab and on the page."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy as sp
from IPython.display import display

from .._outputs import GLUE_PREFIX, literal, pipe_table
from ._markdown import show


def equation(left: str, right: Any, number: str = "", relation: str = "=") -> None:
    """Typeset a SymPy result after the LaTeX `left`, under the source's `number`.

    The form is SymPy's. To show it as a person would write it, use `proved`.

    Examples
    --------
    >>> equation("T", 1 / sp.Symbol("d"), number="2")
    {'text/latex': ..., 'text/plain': 'T = 1/d'}
    """
    tag = rf" \tag{{{number}}}" if number else ""
    typeset = f"{left} {relation} {sp.latex(_as_written(right), ln_notation=True)}"
    # Sphinx wraps any double backslash in a split environment, which forbids a tag.
    typeset = typeset.replace(r"\\", r"\cr ")
    display(
        {
            "text/latex": f"$${typeset}{tag}$$",
            "text/plain": f"{left} {relation} {right}",
        },
        raw=True,
    )


def quote(spec: str, **values: Any) -> None:
    """Let the prose cite each value, formatted by `spec`, as ``{glue:text}`name```.

    Refreshing a notebook writes the value in that place, and the build checks it.

    Examples
    --------
    >>> quote(".2f", rate=0.0512)
    {...: "'0.05'", ...}
    """
    for name, value in values.items():
        display(
            # Glue evaluates the text, and would turn a bare 2.00 into 2.0.
            # The empty HTML spares a viewer's complaint about the unknown type.
            {GLUE_PREFIX + "text/plain": repr(_text(value, spec)), "text/html": ""},
            metadata={"scrapbook": {"name": name, "mime_prefix": GLUE_PREFIX}},
            raw=True,
        )


def table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], specs: str | Sequence[str] = ""
) -> None:
    """Show a table. `specs` formats its numbers: one for all columns, or one for each.

    In any text, ``$…$`` is typeset.

    Examples
    --------
    >>> table(header=["Species", "Rate"], rows=[("goby", 0.0512)], specs=".2f")
    {'text/markdown': '...| goby | 0.05 |...'}
    """
    specs = [specs] * len(header) if isinstance(specs, str) else specs
    cells = [
        [literal(_text(v, s)) for v, s in zip(row, specs, strict=True)] for row in rows
    ]
    show(pipe_table([literal(title) for title in header], cells))


def _as_written(result: Any) -> Any:
    """Turn factors such as SymPy's (d - 1) into the (1 - d) that an ecologist writes."""

    def turn(product: sp.Mul) -> sp.Expr:
        sign, factors = product.as_coeff_mul()
        turned = []
        for factor in factors:
            base, power = factor.as_base_exp()
            if (
                base.is_Add
                and len(base.args) == 2
                and base.as_coeff_Add()[0] < 0
                and power.is_Integer
            ):
                sign = sign * (-1) ** power
                base = -base
            turned.append(base**power)
        return sp.Mul(sign, *turned)

    if isinstance(result, sp.Basic | tuple):
        return sp.sympify(result).replace(lambda part: part.is_Mul, turn)
    return result


def _text(value: Any, spec: str) -> str:
    if isinstance(value, str):
        return value
    text = format(value, spec)
    # The sign of a number that rounds to zero differs between processors.
    if "0" in text and not any(digit in text for digit in "123456789"):
        text = text.replace("-", "+" if "+" in spec else "", 1)
    return text.replace("-", "−")
