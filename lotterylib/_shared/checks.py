"""Argument checks whose errors name the argument, its value and the allowed range."""

import math
import reprlib
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Seed = int | np.random.Generator

# 800 MB of doubles: results larger than this are refused before any work is done.
MAX_STORED = 10**8


class UndefinedError(ValueError):
    """The input is valid, but the quantity asked for does not exist.

    Examples
    --------
    >>> from lotterylib import UndefinedError, lottery
    >>> try:
    ...     lottery.critical_variance(death_rate=1, mean=-0.1)
    ... except UndefinedError:
    ...     print("no variance saves the weaker of two annuals")
    no variance saves the weaker of two annuals
    """


class EntryError(ValueError):
    """One entry of an argument is at fault, so a reader of files can name its cell.

    `index` is the entry's position in `argument`, as that was given. `problem` says what
    is wrong without saying where.
    """

    def __init__(
        self,
        message: str,
        argument: str = "",
        index: tuple[int, ...] = (),
        problem: str = "",
    ) -> None:
        super().__init__(message)
        self.argument = argument
        self.index = index
        self.problem = problem or message


def reals(name: str, value: ArrayLike, interval: str = "(-inf, inf)") -> Array:
    """Copy `value` to an array of floats that lie in `interval`, such as "(0, 1]"."""
    refuse_masked(name, value)
    try:
        if np.asarray(value).dtype.kind in "USc":
            raise TypeError
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be numbers in {interval}; got {reprlib.repr(value)}"
        ) from None
    low, high = map(float, interval[1:-1].split(","))
    inside = (array >= low) if interval[0] == "[" else (array > low)
    inside &= (array <= high) if interval[-1] == "]" else (array < high)
    if not inside.all():
        index = np.argwhere(~inside)[0].tolist()
        problem = f"{name} must be in {interval}; got {array[~inside][0]}"
        where = f" at index {index}" if index else ""
        raise EntryError(problem + where, name, tuple(index), problem)
    return array


def refuse_masked(name: str, value: Any) -> None:
    """NumPy's conversions drop a mask, and would use whatever lies beneath it."""
    if isinstance(value, np.ma.MaskedArray):
        if np.ma.is_masked(value):
            first = np.argwhere(np.ma.getmaskarray(value))[0].tolist()
            where = f" at index {first}" if first else ""
            raise ValueError(
                f"{name} has a masked value{where}; "
                "leave masked values out, or fill them in"
            )
    elif isinstance(value, list | tuple):
        for entry in value:
            if not isinstance(entry, float | int):
                refuse_masked(name, entry)


def real(name: str, value: Any, interval: str = "(-inf, inf)") -> float:
    """One number in `interval`."""
    array = reals(name, value, interval)
    if array.ndim:
        raise ValueError(
            f"{name} must be one number in {interval}; got {reprlib.repr(value)}"
        )
    return float(array)


def pair(name: str, value: ArrayLike, interval: str = "(-inf, inf)") -> tuple[float, float]:
    """Two numbers in `interval`."""
    array = reals(name, value, interval)
    if array.shape != (2,):
        raise ValueError(
            f"{name} must be two numbers in {interval}; got {reprlib.repr(value)}"
        )
    return float(array[0]), float(array[1])


def whole(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """One whole number from `least` to `most`."""
    bracket = ")" if math.isinf(most) else "]"
    number = real(name, value, f"[{least}, {most}{bracket}")
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, {least} or more; got {value}")
    return int(number)


def together(**arrays: Array) -> tuple[Array, ...]:
    """Broadcast named arrays against each other."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"shapes must broadcast together; got {shapes}") from None


def same_labels(**arguments: object) -> None:
    """Refuse labelled tables that list the species differently: we go by position."""
    labels = [
        (name, list(axis))
        for name, value in arguments.items()
        for axis in getattr(value, "axes", [])
        if list(axis) != list(range(len(axis)))
    ]
    for name, species in labels[1:]:
        if species != labels[0][1]:
            raise ValueError(
                f"{name} must list the species in the same order as {labels[0][0]}, "
                f"{labels[0][1]}; got {species}"
            )


def generator(seed: Seed) -> np.random.Generator:
    """The random generator for `seed`."""
    refuse_masked("seed", seed)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be an int in [0, inf) or a numpy.random.Generator; got {seed!r}"
        ) from None


def storable(what: str, count: float) -> None:
    """Refuse to hold more than `MAX_STORED` numbers."""
    if count > MAX_STORED:
        raise ValueError(f"{what} is {count:.3g} numbers; the limit is {MAX_STORED:,}")


def plain(array: ArrayLike) -> Any:
    """A float for a single number, an array otherwise."""
    return np.asarray(array) if np.ndim(array) else float(np.asarray(array))
