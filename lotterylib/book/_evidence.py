"""Comparisons of a computed value with an expected one."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.special import ndtri

from .._shared.checks import Array, reals, refuse_masked
from .._shared.estimate import Estimate
from . import _wording as words
from ._wording import Names

# The chance that sampling error alone overturns one comparison, of any size.
_FALSE_ALARM = 1e-4
_LONGEST_SHOWN = 110  # characters of algebra; anything longer would not be read

_UNNAMED = ("the computed value", "the expected value")


@dataclass(frozen=True)
class Evidence:
    """The outcome of one comparison, with both values and the tolerance as text.

    `sentence` says the same for a reader, using the `names` that each comparison takes
    for its two sides. An `undecided` comparison supports neither verdict.

    Examples
    --------
    >>> evidence = close(1.02, 1, within=0.05, why="one decimal")
    >>> print(evidence)
    computed 1.02; expected 1; tolerance 0.05 (one decimal)
    """

    holds: bool
    computed: str
    expected: str
    tolerance: str
    sentence: str = ""
    undecided: bool = False

    def __str__(self) -> str:
        values = f"computed {self.computed}; expected {self.expected}"
        return f"{values}; tolerance {self.tolerance}"


def identical(
    derived: Any, expected: Any, *, names: Names = ("the derived form", "the expected form")
) -> Evidence:
    """Two SymPy expressions, or sequences of them, are algebraically equal.

    Examples
    --------
    >>> d = sp.Symbol("d")
    >>> identical(derived=d - d**2, expected=d * (1 - d)).holds
    True
    """
    ours = _entries(derived)
    theirs = _entries(expected)
    holds = len(ours) == len(theirs) > 0 and all(
        _is_zero(sp.sympify(a) - sp.sympify(b)) for a, b in zip(ours, theirs, strict=True)
    )
    computed, wanted = (", ".join(map(str, side)) for side in (ours, theirs))
    first, second = (
        f"{name}, ${words.latex(side)}$," if 0 < len(text) < _LONGEST_SHOWN else name
        for name, side, text in zip(names, (ours, theirs), (computed, wanted), strict=True)
    )
    if holds:
        sentence = f"SymPy proves {names[0]} equal to {second.rstrip(',')}."
    else:
        sentence = f"SymPy finds that {first} differs from {second.rstrip(',')}."
    return Evidence(holds, computed, wanted, "none (exact algebra)", sentence)


def close(
    computed: ArrayLike,
    expected: ArrayLike,
    within: ArrayLike,
    why: str,
    *,
    names: Names = _UNNAMED,
) -> Evidence:
    """Every number lies `within` an absolute tolerance of its expected value, for the
    reason `why`.

    Examples
    --------
    >>> close(computed=[1.02, 2.2], expected=[1, 2], within=0.05, why="one decimal").holds
    False
    """
    ours, theirs, within = _flat(computed, expected, reals("within", within, "[0, inf)"))
    gap = _gap(ours, theirs)
    i = _worst(gap, within)
    holds = bool(np.all(gap <= within))
    values = words.digits(ours[i], within[i]), words.digits(theirs[i], within[i])
    opening = words.both(names, values, ours.size)
    limit = f"{within[i]:.2g}"
    verdict = "They agree to within" if holds else "They differ by more than"
    return Evidence(
        holds,
        values[0] + words.among(ours.size),
        values[1],
        f"{limit} ({why})",
        f"{opening} {verdict} {words.typeset(limit)} ({why}).",
    )


def agrees(
    estimate: Any,
    expected: Any,
    *,
    slack: ArrayLike = 0,
    why: str = "",
    names: Names = ("the simulated value", _UNNAMED[1]),
) -> Evidence:
    """An `Estimate` matches a number, or an independent estimate, within sampling error.

    The allowance is the number of standard errors that chance exceeds once in 10,000
    times over all entries. Any `slack` on top of that needs its reason `why`.

    Examples
    --------
    >>> agrees(Estimate(value=1.02, standard_error=0.01), expected=1).holds
    True
    """
    if np.any(slack) and not why:
        raise ValueError(f"slack {slack!r} needs a reason; got why={why!r}")
    ours, theirs, error = _with_error(estimate, expected)
    width = _standard_errors(ours.size)
    reason = f"{width:.1f} standard errors" + (f", plus {why}" if why else "")
    allowance = width * error + _for_each(slack, estimate, expected)
    return close(ours, theirs, allowance, reason, names=names)


def within(
    estimate: Any,
    expected: Any,
    bound: ArrayLike,
    why: str,
    *,
    names: Names = ("the simulated value", _UNNAMED[1]),
) -> Evidence:
    """An `Estimate` lies within `bound` of its expected value, sampling error included.

    Where `agrees` grows easier to pass as the noise grows, this grows harder. It holds if
    the whole allowance for sampling error fits inside the bound, fails if it lies outside,
    and is otherwise undecided.

    Examples
    --------
    >>> noisy = Estimate(value=1.02, standard_error=0.05)
    >>> within(noisy, expected=1, bound=0.1, why="within 10%").undecided
    True
    """
    ours, theirs, error = _with_error(estimate, expected)
    bound = _for_each(reals("bound", bound, "(0, inf)"), estimate, expected)
    gap = _gap(ours, theirs)
    allowance = _standard_errors(ours.size) * error
    holds = bool(np.all(gap + allowance <= bound))
    undecided = not holds and not np.any(gap - allowance > bound)
    i = _worst(gap + allowance if holds or undecided else gap - allowance, bound)
    values = words.digits(ours[i], bound[i]), words.digits(theirs[i], bound[i])
    limit = f"{bound[i]:.2g}"
    noise = f"{allowance[i]:.2g}"
    opening = words.both(names, values, ours.size)
    if undecided:
        verdict = "may or may not agree to within"
    elif holds:
        verdict = "agree to within"
    else:
        verdict = "differ by more than"
    caveat = ""
    if error[i]:
        allowing = "allowing" if undecided else "even allowing"
        caveat = f", {allowing} {words.typeset(noise)} for sampling error"
    return Evidence(
        holds,
        values[0] + words.among(ours.size),
        values[1],
        f"{limit} ({why}), of which sampling error takes {noise}",
        f"{opening} They {verdict} {words.typeset(limit)} ({why}){caveat}.",
        undecided,
    )


def below(
    smaller: Any,
    larger: Any,
    why: str = "a strict inequality",
    *,
    names: Names = ("the first value", "the second"),
) -> Evidence:
    """Every number lies below its bound; estimates, by more than sampling error.

    Examples
    --------
    >>> below(smaller=0, larger=Estimate(value=0.02, standard_error=0.01)).holds
    False
    """
    ours, theirs, error = _with_error(smaller, larger)
    width = _standard_errors(ours.size)
    room = theirs - ours - width * error
    holds = bool(np.all(room > 0))
    finest = 1e-3 * np.maximum(np.abs(theirs - ours), 1e-6 * np.abs(theirs))
    # Entries that differ by rounding alone tie, so that every processor shows the same one.
    i = int(np.argmax(~(room > np.min(room) + finest)))
    values = (
        words.digits(ours[i], 100 * finest[i]),
        words.digits(theirs[i], 100 * finest[i]),
    )
    tolerance = f"none ({why})"
    remark = "" if why == "a strict inequality" else f" ({why})"
    if error[i]:
        distance = (theirs[i] - ours[i]) / error[i]
        apart = "over 1,000" if distance > 1000 else f"{distance:.0f}"
        tolerance = f"a gap of at least {width:.1f} standard errors (it is {apart})"
        if distance > 0:
            remark += f". The gap is {apart} standard errors, and {width:.1f} are needed"
    first, second = map(words.named, names, values)
    if holds:
        relation = "is"
    elif ours[i] < theirs[i]:
        relation = "is not clearly"
    else:
        relation = "is not"
    sentence = f"{first} {relation} below {second.rstrip(',')}{remark}."
    return Evidence(
        holds,
        values[0] + words.among(ours.size),
        "below " + values[1],
        tolerance,
        words.opened(sentence, ours.size),
    )


def increasing(
    values: Any, why: str = "a strict inequality", *, name: str = "the value"
) -> Evidence:
    """Each of a sequence of numbers, arrays or estimates is `below` the next.

    Examples
    --------
    >>> increasing([0.1, 0.2, 0.4], name="the rate").holds
    True
    """
    steps = list(itertools.pairwise(values))
    sides = [[_parts(step[side]) for step in steps] for side in (0, 1)]
    smaller, larger = (Estimate(*np.moveaxis(np.array(side), 1, 0)) for side in sides)
    step = below(smaller, larger, why, names=("one value", "the next"))
    trend = "rises" if step.holds else "does not rise"
    return replace(
        step, sentence=f"{words.opened(name)} {trend} at every step. {step.sentence}"
    )


def raises(
    call: Callable[[], Any], error: type[Exception], *, name: str = "the quantity"
) -> Evidence:
    """Calling `call` ends in `error`: the evidence that a quantity does not exist.

    Examples
    --------
    >>> raises(lambda: 1 / 0, error=ZeroDivisionError, name="the ratio").holds
    True
    """
    try:
        result = call()
    except error as caught:
        sentence = f"Asked for {name}, the library answers: “{caught}”."
        return Evidence(True, f"“{caught}”", error.__name__, "none", sentence)
    sentence = f"Asked for {name}, the library finds that it exists."
    return Evidence(False, repr(result), error.__name__, "none", sentence)


def _entries(side: Any) -> Sequence[Any]:
    is_several = isinstance(side, list | tuple | sp.MatrixBase)
    return sp.flatten(list(side) if is_several else [side])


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
    refuse_masked("a value compared", arrays)
    # From version 2.5, NumPy gives even real eigenvalues a complex type.
    flat = [np.real_if_close(a).ravel().astype(float) for a in np.broadcast_arrays(*arrays)]
    if not flat[0].size:
        raise ValueError("a comparison needs at least one value; got none")
    return flat


def _parts(quantity: Any) -> tuple[Any, Any]:
    refuse_masked("a value compared", quantity)
    if isinstance(quantity, Estimate):
        return quantity.value, quantity.standard_error
    # An estimate converts to its value, so a list of them would lose its errors.
    if isinstance(quantity, list | tuple) and quantity:
        values, errors = zip(*map(_parts, quantity), strict=True)
        return np.array(values), np.array(errors)
    return quantity, np.zeros(np.shape(quantity))


def _with_error(first: Any, second: Any) -> list[Array]:
    ours, our_error = _parts(first)
    theirs, their_error = _parts(second)
    return _flat(ours, theirs, np.hypot(our_error, their_error))


def _for_each(tolerance: ArrayLike, first: Any, second: Any) -> Array:
    """A tolerance for each of the entries compared, in their flat order."""
    entries = np.broadcast(_parts(first)[0], _parts(second)[0])
    if np.size(tolerance) in (1, entries.size):
        return np.broadcast_to(np.ravel(tolerance), entries.size)
    return np.broadcast_to(tolerance, entries.shape).ravel()


def _gap(ours: Array, theirs: Array) -> Array:
    """Equal infinities have none."""
    return np.abs(np.subtract(ours, theirs, out=np.zeros(ours.size), where=ours != theirs))


def _standard_errors(entries: int) -> float:
    return float(-ndtri(_FALSE_ALARM / (2 * entries)))


def _worst(gap: Array, within: Array) -> int:
    """The entry that uses most of its tolerance, ignoring differences of rounding."""
    failed = ~(gap <= within)
    if failed.any():
        return int(np.argmax(np.where(failed, np.round(gap, 9), -1)))
    return int(np.argmax(np.floor(10 * gap / np.where(within > 0, within, 1))))
