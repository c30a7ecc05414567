"""Comparisons of a computed value with an expected one."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._checks import Array, reals
from .._estimate import Estimate

# The chance that sampling error alone overturns one comparison, of any size.
_FALSE_ALARM = 1e-4


@dataclass(frozen=True)
class Evidence:
    """The outcome of one comparison, with both values and the tolerance as text."""

    holds: bool
    computed: str
    expected: str
    tolerance: str

    def __str__(self) -> str:
        return (
            f"computed {self.computed}; expected {self.expected}; tolerance "
            f"{self.tolerance}"
        )


def identical(derived: Any, expected: Any) -> Evidence:
    """Two SymPy expressions, or sequences of them, are algebraically equal."""
    ours, theirs = (sp.flatten([side]) for side in (_entries(derived), _entries(expected)))
    holds = len(ours) == len(theirs) > 0 and all(
        _is_zero(sp.sympify(a) - sp.sympify(b)) for a, b in zip(ours, theirs, strict=True)
    )
    computed, wanted = (", ".join(map(str, side)) for side in (ours, theirs))
    return Evidence(holds, computed, wanted, "none (exact algebra)")


def close(
    computed: ArrayLike, expected: ArrayLike, within: ArrayLike, why: str
) -> Evidence:
    """Every number lies `within` an absolute tolerance of its expected value, for the
    reason `why`.
    """
    ours, theirs, within = _flat(computed, expected, reals("within", within, "[0, inf)"))
    gap = np.abs(ours - theirs)
    i = _worst(gap, within)
    return Evidence(
        bool(np.all(gap <= within)),
        _digits(ours[i], within[i]) + _among(ours),
        _digits(theirs[i], within[i]),
        f"{within[i]:.2g} ({why})",
    )


def agrees(
    estimate: Any, expected: Any, *, slack: ArrayLike = 0, why: str = ""
) -> Evidence:
    """An `Estimate` matches a number, or an independent estimate, within sampling error.

    The allowance is the number of standard errors that chance exceeds once in 10,000
    times over all entries. Any `slack` on top of that needs its reason `why`.
    """
    if np.any(slack) and not why:
        raise ValueError(f"slack {slack!r} needs a reason; got why={why!r}")
    ours, theirs, error = _with_error(estimate, expected)
    width = _standard_errors(ours.size)
    reason = f"{width:.1f} standard errors" + (f", plus {why}" if why else "")
    return close(ours, theirs, width * error + np.ravel(slack), reason)


def below(smaller: Any, larger: Any, why: str = "a strict inequality") -> Evidence:
    """Every number lies below its bound; estimates, by more than sampling error."""
    ours, theirs, error = _with_error(smaller, larger)
    width = _standard_errors(ours.size)
    room = theirs - ours - width * error
    finest = 1e-3 * np.maximum(np.abs(theirs - ours), 1e-6 * np.abs(theirs))
    # Entries that differ by rounding alone tie, so that every processor shows the same one.
    i = int(np.argmax(~(room > np.min(room) + finest)))
    tolerance = f"none ({why})"
    if error[i]:
        apart = (theirs[i] - ours[i]) / error[i]
        tolerance = f"a gap of at least {width:.1f} standard errors (it is {apart:.0f})"
        if apart > 1000:
            tolerance = tolerance.replace(f"{apart:.0f})", "over 1,000)")
    return Evidence(
        bool(np.all(room > 0)),
        _digits(ours[i], 100 * finest[i]) + _among(ours),
        "below " + _digits(theirs[i], 100 * finest[i]),
        tolerance,
    )


def increasing(values: Any, why: str = "a strict inequality") -> Evidence:
    """Each of a sequence of numbers, arrays or estimates is `below` the next."""
    steps = list(itertools.pairwise(values))
    sides = [[_parts(step[side]) for step in steps] for side in (0, 1)]
    smaller, larger = (Estimate(*np.moveaxis(np.array(side), 1, 0)) for side in sides)
    return below(smaller, larger, why)


def raises(call: Callable[[], Any], error: type[Exception]) -> Evidence:
    """Calling `call` ends in `error`: the evidence that a quantity does not exist."""
    try:
        result = call()
    except error as caught:
        return Evidence(True, f"“{caught}”", error.__name__, "none")
    return Evidence(False, repr(result), error.__name__, "none")


def _entries(side: Any) -> Sequence[Any]:
    return list(side) if isinstance(side, list | tuple | sp.MatrixBase) else [side]


def _is_zero(difference: sp.Expr) -> bool:
    # One trial point exposes most inequalities at once, where simplify would labour.
    symbols = sorted(difference.free_symbols, key=str)
    point = {
        s: i + 2 if s.is_integer else sp.Rational(i + 2, 3 * i + 11)
        for i, s in enumerate(symbols)
    }
    trial = difference.xreplace(point).evalf(30, chop=True)
    if trial.is_Number and trial.is_finite and abs(trial) > 1e-20:
        return False
    numerator = sp.expand(sp.numer(sp.together(difference)))
    return bool(numerator == 0 or sp.simplify(difference) == 0)


def _flat(*arrays: ArrayLike) -> list[Array]:
    flat = [np.ravel(a).astype(float) for a in np.broadcast_arrays(*arrays)]
    if not flat[0].size:
        raise ValueError("a comparison needs at least one value; got none")
    return flat


def _parts(quantity: Any) -> tuple[Any, Any]:
    if isinstance(quantity, Estimate):
        return quantity.value, quantity.standard_error
    return quantity, np.zeros(np.shape(quantity))


def _with_error(first: Any, second: Any) -> list[Array]:
    (ours, our_error), (theirs, their_error) = _parts(first), _parts(second)
    return _flat(ours, theirs, np.hypot(our_error, their_error))


def _standard_errors(entries: int) -> float:
    return float(-ndtri(_FALSE_ALARM / (2 * entries)))


def _worst(gap: Array, within: Array) -> int:
    """The entry that uses most of its tolerance, ignoring differences of rounding."""
    failed = ~(gap <= within)
    if failed.any():
        return int(np.argmax(np.where(failed, np.round(gap, 9), -1)))
    return int(np.argmax(np.floor(10 * gap / np.where(within > 0, within, 1))))


def _among(values: Array) -> str:
    return f" (the hardest case of {values.size})" if values.size > 1 else ""


def _digits(value: float, tolerance: float) -> str:
    """Round one digit past the tolerance, to seven figures at most."""
    if 0 < tolerance < np.inf:
        value = round(
            float(value), int(-np.floor(np.log10(tolerance))) + (tolerance > 1e-6)
        )
    return f"{value + 0.0:.7g}"
