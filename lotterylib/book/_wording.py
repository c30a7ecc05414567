"""The numbers and sentences in which a comparison is reported."""

import math
from collections.abc import Sequence
from typing import Any

import sympy as sp

# What the reader should call each side of a comparison.
Names = tuple[str, str]

_ZERO = ("zero", "0")


def digits(value: float, tolerance: float) -> str:
    """Round one digit past the tolerance, to seven figures at most."""
    if 0 < tolerance < math.inf:
        decimals = -math.floor(math.log10(tolerance))
        if tolerance > 1e-6:  # below that, processors differ in the extra digit
            decimals += 1
        value = round(float(value), decimals)
    return f"{value + 0.0:.7g}"  # adding zero drops the sign of -0.0


def typeset(number: str) -> str:
    mantissa, _, power = number.partition("e")
    if power:
        return f"${mantissa} \\times 10^{{{int(power)}}}$".replace("$1 \\times ", "$")
    return number.replace("-", "−").replace("inf", "∞")


def latex(expressions: Sequence[Any]) -> str:
    return r",\ ".join(sp.latex(entry, ln_notation=True) for entry in expressions)


def named(name: str, value: str) -> str:
    return "zero" if name in _ZERO else f"{name}, {typeset(value)},"


def both(names: Names, values: tuple[str, str], cases: int) -> str:
    """A sentence that gives each side's value."""
    first, second = (f"{n} is {typeset(v)}" for n, v in zip(names, values, strict=True))
    if names[1] in _ZERO:
        second = "should be zero"
    return opened(f"{first}, and {second}.", cases)


def opened(sentence: str, cases: int = 1) -> str:
    if cases > 1:
        return f"In the hardest of {cases:,} cases, {sentence}"
    return sentence[:1].upper() + sentence[1:]


def among(cases: int) -> str:
    return f" (the hardest case of {cases})" if cases > 1 else ""
