"""The one symbolic step that most chapters take."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp


def expectation(
    expression: sp.Expr, means: Mapping[sp.Symbol, Any], covariance: Sequence[Sequence[Any]]
) -> sp.Expr:
    """The expected value of a function of small random variables, to second order.

    The expansion is about zero, and the means count as the same order as the variances,
    so their squares are dropped.

    Parameters
    ----------
    means : mapping
        From each random symbol to its mean.
    covariance : matrix
        In the order of `means`.

    Examples
    --------
    >>> X, mu, v = sp.symbols("X mu v")
    >>> expectation(sp.exp(X), means={X: mu}, covariance=[[v]])
    mu + v/2 + 1
    """
    symbols = list(means)
    origin = dict.fromkeys(means, 0)
    total = expression.subs(origin)
    for row, first in zip(covariance, symbols, strict=True):
        slope = expression.diff(first)
        total += slope.subs(origin) * means[first]
        for entry, second in zip(row, symbols, strict=True):
            total += slope.diff(second).subs(origin) * entry / 2
    return total
