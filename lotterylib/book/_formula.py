"""A formula written in Python, which is both typeset and evaluated from the one string."""

import ast
from collections.abc import Callable, Mapping
from copy import deepcopy
from types import FrameType
from typing import Any

import sympy as sp

from .._outputs import anchor, without_markup
from ._typeset import Typesetter

Where = Mapping[Any, Any] | Callable[[Any], Any] | None

_SYMBOLS = (sp.Atom, sp.IndexedBase, sp.Idx, sp.MatrixSymbol, sp.FunctionClass)
_RELATIONS = {ast.Eq: sp.Eq, ast.Lt: sp.Lt, ast.Gt: sp.Gt, ast.LtE: sp.Le, ast.GtE: sp.Ge}


class Formula:
    """`form`, in the symbols of the `caller`, with the LaTeX `left` as its name."""

    def __init__(self, left: str, form: str, caller: FrameType) -> None:
        self._left = left
        self._evaluate = _evaluator({**caller.f_globals, **caller.f_locals})
        self._tree = ast.parse(f"({form})", mode="eval").body
        if not isinstance(self._tree, ast.Compare):
            self.value = self._evaluate(self._tree)
            return
        sign = type(self._tree.ops[0])
        if left or len(self._tree.ops) > 1 or sign not in _RELATIONS:
            raise ValueError(
                f"form may hold one comparison, if left is empty; got {form!r}"
            )
        sides = map(self._evaluate, [self._tree.left, self._tree.comparators[0]])
        self.value = _RELATIONS[sign](*sides, evaluate=False)

    def markdown(self, relation: str, number: str) -> str:
        """The displayed equation, with a target for links if it has a `number`."""
        latex = Typesetter(self._evaluate).lines(self._tree)
        if r"\cr &\quad" in latex:
            start = f"{self._left} &{relation} " if self._left else "&"
            latex = rf"\begin{{aligned}} {start}{latex} \end{{aligned}}"
        elif self._left:
            latex = f"{self._left} {relation} {latex}"
        latex = without_markup(latex)
        if not number:
            return f"$$\n{latex}\n$$"
        return f'<a id="{anchor("eq", number)}"></a>\n\n$$\n{latex} \\tag{{{number}}}\n$$'


def spelt_out(written: Any, where: Where) -> Any:
    """`written` without its abbreviations, and with its sums and derivatives done."""
    if isinstance(written, list | tuple):
        return [spelt_out(entry, where) for entry in written]
    if callable(where):
        return sp.sympify(where(written)).doit()
    if not where:
        return written.doit()
    # Writing out a sum brings terms to light, which `where` may define in turn.
    once = written.subs(where)
    done = once.doit()
    terms = {key: v for key, v in where.items() if isinstance(key, sp.Indexed)}
    return done.subs(terms) if once.has(sp.Sum, sp.Product) else done


class _Exact(ast.NodeTransformer):
    """Make 1/2 a half, and 0.1 a tenth."""

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        return ast.Call(
            ast.Name("Rational", ast.Load()), [ast.Constant(str(node.value))], []
        )


def _evaluator(names: Mapping[str, Any]) -> Callable[[ast.expr], Any]:
    def meaning(name: str, is_called: bool) -> Any:
        own = names.get(name)
        if isinstance(own, sp.FunctionClass if is_called else _SYMBOLS):
            return own
        is_constant = name in ("oo", "pi", "I") and own is None
        if (is_called or is_constant) and hasattr(sp, name):
            return getattr(sp, name)
        # A name that held a whole expression would be shown in SymPy's form, unproved.
        raise ValueError(
            f"form may name only SymPy symbols and functions; {name} is {own!r}. "
            "Give it a symbol, and spell that out in where"
        )

    called: set[str] = set()

    def value(node: ast.expr) -> Any:
        parts = list(ast.walk(node))
        called.update(getattr(p.func, "id", "") for p in parts if isinstance(p, ast.Call))
        used = {
            p.id: meaning(p.id, p.id in called) for p in parts if isinstance(p, ast.Name)
        }
        exact = ast.fix_missing_locations(ast.Expression(_Exact().visit(deepcopy(node))))
        return eval(compile(exact, "<form>", "eval"), {"Rational": sp.Rational, **used})

    return value
