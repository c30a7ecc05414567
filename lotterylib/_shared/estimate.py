"""A simulated quantity and its uncertainty."""

from dataclasses import astuple, dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .checks import Array, plain, reals, refuse_masked

Value = TypeVar("Value", float, Array)


@dataclass(frozen=True, eq=False)
class Estimate(Generic[Value]):
    """A simulated number, or an array of them, with its standard error.

    In a format string, ``f"{estimate:.2f}"`` gives both, as in ``0.25 ± 0.01``.
    ``float(estimate)`` and ``np.asarray(estimate)`` give the value alone.
    An estimate compares with a number as its value does, so ``estimate > 0`` says nothing
    of sampling error. Two estimates are equal if their values and errors all are.

    Attributes
    ----------
    value : float or ndarray
    standard_error : float or ndarray
        Of the same shape. Indexing an estimate indexes both.

    Examples
    --------
    >>> rate = Estimate(value=0.052, standard_error=0.004)
    >>> rate
    Estimate(0.0520 ± 0.0040)
    >>> rate > 0
    True
    """

    value: Value
    standard_error: Value

    def __post_init__(self) -> None:
        refuse_masked("value", self.value)
        refuse_masked("standard_error", self.standard_error)

    @classmethod
    def from_replicates(cls, samples: ArrayLike) -> "Estimate":
        """The mean of independent replicates, which run along the last axis."""
        samples = np.atleast_1d(reals("samples", samples))
        count = samples.shape[-1]
        if count < 2:
            raise ValueError(f"samples must hold 2 or more replicates; got {count}")
        return cls(plain(samples.mean(-1)), plain(samples.std(-1, ddof=1) / np.sqrt(count)))

    def __float__(self) -> float:
        if np.size(self.value) != 1:
            raise TypeError(
                f"the estimate has shape {np.shape(self.value)}; index it, or use asarray"
            )
        return float(np.asarray(self.value).item())

    def __eq__(self, other: Any) -> Any:
        if isinstance(other, Estimate):
            is_alike = type(other) is type(self)
            return is_alike and all(map(_same, astuple(self), astuple(other)))
        try:
            return self.value == other
        except ValueError:  # shapes that do not broadcast
            return False

    def __ne__(self, other: Any) -> Any:
        is_equal = self == other
        return ~is_equal if isinstance(is_equal, np.ndarray) else not is_equal

    def __hash__(self) -> int:
        return hash(self.value)

    def __lt__(self, other: Any) -> Any:
        return self.value < _value(other)

    def __le__(self, other: Any) -> Any:
        return self.value <= _value(other)

    def __gt__(self, other: Any) -> Any:
        return self.value > _value(other)

    def __ge__(self, other: Any) -> Any:
        return self.value >= _value(other)

    def __array__(
        self, dtype: DTypeLike | None = None, copy: bool | None = None
    ) -> NDArray[Any]:
        return np.array(self.value, dtype=dtype, copy=copy)

    def __str__(self) -> str:
        values, errors = map(np.ravel, np.broadcast_arrays(self.value, self.standard_error))
        # By position, so that NumPy lays out the array and shortens a long one.
        return np.array2string(
            np.arange(values.size).reshape(np.shape(self.value)),
            separator=", ",
            formatter={"int": lambda i: _rounded(values[i], errors[i])},
        )

    def __repr__(self) -> str:
        name = type(self).__name__
        return f"{name}({self})".replace("\n", "\n" + " " * (len(name) + 1))

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        show = np.vectorize(f"{{:{spec}}} ± {{:{spec.lstrip('+')}}}".format)
        return str(show(self.value, self.standard_error))

    def __getitem__(self, index: Any) -> "Estimate":
        value = np.asarray(self.value)
        error = np.asarray(self.standard_error)
        if not value.ndim:
            raise TypeError("this estimate is one number, and cannot be indexed")
        return Estimate(plain(value[index]), plain(error[index]))


def _same(first: Any, second: Any) -> bool:
    """A gap equals a gap."""
    are_floats = np.asarray(first).dtype.kind == np.asarray(second).dtype.kind == "f"
    return np.array_equal(first, second, equal_nan=are_floats)


def _value(quantity: Any) -> Any:
    return quantity.value if isinstance(quantity, Estimate) else quantity


def _rounded(value: float, error: float) -> str:
    """To the second figure of the error."""
    if not 0 < error < np.inf:
        return f"{value:.6g} ± {error:g}"
    places = max(1 - int(np.floor(np.log10(error))), 0)
    if places > 10:
        return f"{value:.10g} ± {error:.2g}"
    return f"{value:.{places}f} ± {error:.{places}f}"
