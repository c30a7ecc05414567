"""LaTeX for a formula written in Python, in the order and grouping of its author.

SymPy's own printer sorts terms and cancels factors, so it cannot show a source's form.
"""

import ast
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import sympy as sp

# How tightly each kind of expression binds.
_SUM, _OPERATOR, _PRODUCT, _FRACTION, _POWER, _ATOM = range(6)
_RELATIONS = {ast.Eq: "=", ast.Lt: "<", ast.Gt: ">", ast.LtE: r"\le", ast.GtE: r"\ge"}
_NAMED = {"log": r"\ln", "Max": r"\max", "Min": r"\min", "gamma": r"\Gamma", "beta": "B"}
_NEW_LINE = r" \cr &\quad "


class Typesetter:
    """`value` gives the SymPy object that a node of the formula stands for."""

    def __init__(self, value: Callable[[ast.expr], Any]) -> None:
        self._value = value

    def lines(self, node: ast.expr) -> str:
        """The formula, broken where its author broke the outermost sum or product."""
        if isinstance(node, ast.Compare):
            relation = _RELATIONS[type(node.ops[0])]
            return f"{self.latex(node.left)} {relation} {self.lines(node.comparators[0])}"
        return self._ranked(node, breaks=True)[0]

    def latex(self, node: ast.expr, at_least: int = _SUM, breaks: bool = False) -> str:
        text, rank = self._ranked(node)
        if rank < at_least:
            return _bracketed(text)
        return self._ranked(node, breaks)[0] if breaks else text

    def _ranked(self, node: ast.expr, breaks: bool = False) -> tuple[str, int]:
        match node:
            case ast.Constant(value=int() | float() as number):
                return str(number), _ATOM
            case ast.Name():
                text = sp.latex(self._value(node))
                return text, _POWER if "^" in text or "'" in text else _ATOM
            case ast.Subscript(value=base, slice=index):
                return f"{{{self.latex(base)}}}_{{{self._list(index, ',')}}}", _ATOM
            case ast.Tuple() | ast.List():
                return _bracketed(self._list(node)), _ATOM
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return "-" + self.latex(operand, _OPERATOR), _SUM
            case ast.BinOp():
                return self._operation(node, breaks)
            case ast.Call(func=ast.Name() as function, args=arguments, keywords=[]):
                return self._call(function, arguments)
        raise ValueError(f"form cannot typeset {ast.unparse(node)!r}")

    def _operation(self, node: ast.BinOp, breaks: bool) -> tuple[str, int]:
        left = node.left
        right = node.right
        gap = _NEW_LINE if breaks and right.lineno > (left.end_lineno or 0) else " "
        match node.op:
            case ast.Add() | ast.Sub():
                sign = "+" if isinstance(node.op, ast.Add) else "-"
                first = self.latex(left, breaks=breaks)
                return f"{first}{gap}{sign} {self.latex(right, _OPERATOR)}", _SUM
            case ast.Mult() | ast.MatMult() | ast.Div() if _is_negated(left):
                # Python reads -a * b as (-a) * b; a person writes one sign in front.
                return "-" + self._operation(_unsigned(node), breaks)[0], _SUM
            case ast.Mult() | ast.MatMult():
                first = self.latex(left, _PRODUCT, breaks)
                second = self.latex(right, _OPERATOR)
                if gap == _NEW_LINE or second[0].isdigit():
                    gap += r"\times "
                elif first[-1].isdigit() and second.startswith(r"\frac"):
                    gap += r"\cdot "
                return first + gap + second, min(self._rank(right, _OPERATOR), _PRODUCT)
            case ast.Div():
                return rf"\frac{{{self.latex(left)}}}{{{self.latex(right)}}}", _FRACTION
            case ast.Pow():
                return f"{self.latex(left, _ATOM)}^{{{self._inline(right)}}}", _POWER
        raise ValueError(f"form cannot typeset {ast.unparse(node)!r}")

    def _call(self, function: ast.Name, arguments: list[ast.expr]) -> tuple[str, int]:
        called = self._value(function)
        name = called.__name__
        first = arguments[0]
        inside = ", ".join(map(self.latex, arguments))
        if isinstance(called, sp.core.function.UndefinedFunction):
            return sp.latex(sp.Symbol(name)) + r"\!" + _bracketed(inside), _ATOM
        match name:
            case "sqrt":
                return rf"\sqrt{{{inside}}}", _ATOM
            case "Abs":
                return rf"\left|{inside}\right|", _ATOM
            case "exp" if len(inside) < 45:
                return f"e^{{{self._inline(first)}}}", _POWER
            case "Sum" | "Product" | "Integral":
                return self._total(name, first, arguments[1:]), _OPERATOR
            case "Derivative":
                return self._derivative(first, arguments[1:]), _OPERATOR
            case "MutableDenseMatrix" if isinstance(first, ast.List):
                rows = r" \cr ".join(self._list(row, " & ") for row in first.elts)
                return rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}", _ATOM
            case "log" if isinstance(first, ast.Name | ast.Subscript | ast.Constant):
                return rf"\ln {inside}", _OPERATOR
        label = _NAMED.get(name, rf"\operatorname{{{name}}}")
        return label + r"\!" + _bracketed(inside), _POWER

    def _total(self, name: str, term: ast.expr, ranges: list[ast.expr]) -> str:
        text = self.latex(term, _OPERATOR)
        sign = {"Sum": r"\sum", "Product": r"\prod", "Integral": r"\int"}[name]
        for span in ranges:
            index, *ends = map(self.latex, _items(span))
            if name == "Integral":
                limits = f"_{{{ends[0]}}}^{{{ends[1]}}}" if ends else ""
                text = rf"{sign}{limits} {text}\,d{index}"
            else:
                text = f"{sign}_{{{index}={ends[0]}}}^{{{ends[1]}}} {text}"
        return text

    def _derivative(self, term: ast.expr, arguments: list[ast.expr]) -> str:
        items = [item for argument in arguments for item in _items(argument)]
        orders = [
            (self.latex(item), after.value if isinstance(after, ast.Constant) else 1)
            for item, after in pairwise([*items, None])
            if item is not None and not isinstance(item, ast.Constant)
        ]
        d = "d" if len(orders) == 1 else r"\partial "
        total = sum(int(str(order)) for _, order in orders)
        top = d + _raised(total)
        bottom = r"\,".join(f"{d}{name}{_raised(order)}" for name, order in orders)
        if isinstance(term, ast.Name):
            return rf"\frac{{{top} {self.latex(term)}}}{{{bottom}}}"
        return rf"\frac{{{top}}}{{{bottom}}} {self.latex(term, _POWER)}"

    def _inline(self, node: ast.expr) -> str:
        """An exponent, where a built-up fraction would be too small to read."""
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
            top = self.latex(node.left, _SUM if _is_negated(node.left) else _PRODUCT)
            return f"{top}/{self.latex(node.right, _POWER)}"
        return self.latex(node)

    def _rank(self, node: ast.expr, at_least: int) -> int:
        rank = self._ranked(node)[1]
        return _ATOM if rank < at_least else rank

    def _list(self, node: ast.expr, separator: str = r",\ ") -> str:
        return separator.join(map(self.latex, _items(node)))


def _items(node: ast.expr) -> list[ast.expr]:
    return node.elts if isinstance(node, ast.Tuple | ast.List) else [node]


def _raised(order: Any) -> str:
    return "" if order == 1 else f"^{{{order}}}"


def _is_negated(node: ast.expr) -> bool:
    """Whether a product begins with a minus sign."""
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        node = node.left
    return isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub)


def _unsigned(node: Any) -> Any:
    if isinstance(node, ast.UnaryOp):
        return node.operand
    return ast.copy_location(ast.BinOp(_unsigned(node.left), node.op, node.right), node)


def _bracketed(text: str) -> str:
    """Round brackets, or square ones around round ones."""
    nested = r"\left(" in text and r"\left[" not in text
    return rf"\left[{text}\right]" if nested else rf"\left({text}\right)"
