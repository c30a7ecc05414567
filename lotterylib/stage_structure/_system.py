"""What the two models share."""

import math
import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike
from scipy.integrate import ODEintWarning, odeint
from scipy.optimize import brentq

from .._shared.checks import Array, UndefinedError, real, reals

NOT_NEGATIVE = {"interval": "[0, inf)"}
_LOG_CEILING = 300  # a density that grows by more than e to this power has run away
_ROUNDING = 1e-14  # of an eigenvalue, as a share of its matrix's largest entry


@dataclass(frozen=True, kw_only=True)
class ConsumerResource(ABC):
    r"""A resource eaten by two stages of one consumer; use `ModelI` or `ModelII`.

    .. math:: \dot R = r R (1 - R/K) - a_n s_n N - a_m s_m M, \qquad s_i = \frac{R}{R_i + R}

    Models are immutable. Use ``dataclasses.replace(model, K=...)`` to vary one.

    Parameters
    ----------
    r, K : float
        The resource's growth rate and carrying capacity.
    a_n, a_m : float
        The greatest feeding rates of a juvenile and of an adult.
    R_n, R_m : float
        The resource levels at which each feeds at half that rate.

    Examples
    --------
    >>> from lotterylib.stage_structure import ModelI
    >>> model = ModelI(
    ...     r=0.5, K=250, a_n=0.2, a_m=0.2, R_n=100, R_m=100,
    ...     n=2, b_n=1, b_m=1, d_n=0.1, d_m=0.1,
    ... )
    >>> round(model.hopf_capacity())  # the K at which cycles begin
    164
    """

    r: float
    K: float
    a_n: float = field(metadata=NOT_NEGATIVE)
    a_m: float = field(metadata=NOT_NEGATIVE)
    R_n: float
    R_m: float

    def __post_init__(self) -> None:
        for each in fields(self):
            interval = each.metadata.get("interval", "(0, inf)")
            value = real(each.name, getattr(self, each.name), interval)
            object.__setattr__(self, each.name, value)
        if self.a_n + self.a_m == 0:
            raise ValueError("one of a_n and a_m must be in (0, inf); got 0 for both")

    @abstractmethod
    def _rates(self) -> tuple[Array, Array]:
        """The matrix that acts on (N, M) without food, and what full feeding adds to it."""

    def derivative(self, state: ArrayLike) -> Array:
        """The rates of change of (R, N, M)."""
        R, *consumers = _state("state", state)
        eaten = (self._appetite * self._satiety(R)) @ consumers
        renewed = self.r * R * (1 - R / self.K)
        return np.append(renewed - eaten, self._turnover(R) @ consumers)

    def jacobian(self, state: ArrayLike | None = None) -> Array:
        """The 3 × 3 Jacobian at `state`, or by default at the interior equilibrium."""
        if state is None:
            state = self.equilibrium()
        return self._jacobian(_state("state", state), self.K)

    def can_invade(self) -> bool:
        """Whether rare consumers increase when the resource is at K."""
        return _leading(self._turnover(self.K)) > 0

    def equilibrium(self) -> Array:
        """The interior equilibrium (R, N, M), stable or not.

        Raises
        ------
        UndefinedError
            If there is none, naming the condition that fails.
        """
        R = self._break_even()
        if R >= self.K:
            raise UndefinedError(
                f"no interior equilibrium: consumers need R = {R:.6g} to break even, "
                f"which is not below K = {self.K:g}"
            )
        return self._balanced(R, 1 - R / self.K)

    def hopf_capacity(self) -> float:
        """The least K at which the equilibrium loses stability and cycles begin.

        The model's own K plays no part. This is a local result: with very unlike stages a
        large cycle can exist while the equilibrium is still stable.

        Raises
        ------
        UndefinedError
            If no K gives an equilibrium, or every equilibrium is stable.
        """
        R = self._break_even()

        def routh_hurwitz(slack: float) -> float:
            jacobian = self._jacobian(self._balanced(R, slack), R / (1 - slack))
            _, c1, c2, c3 = np.poly(jacobian)
            return float(c1 * c2 - c3)

        # In the slack 1 - R/K this is a quadratic, positive at 0. Three points fix it.
        points = [0, 0.4, 0.8]
        quadratic = Polynomial.fit(points, [routh_hurwitz(z) for z in points], 2)
        roots = np.array(quadratic.roots(), complex)
        crossings = [z.real for z in roots if z.imag == 0 and 0 < z.real < 1]
        if not crossings:
            raise UndefinedError(
                f"no Hopf point: the equilibrium is stable at every K above {R:.6g}"
            )
        return float(R / (1 - min(crossings)))

    def trajectory(self, start: ArrayLike, times: ArrayLike) -> Array:
        """R, N and M at each of `times`, as an array of shape ``(3, len(times))``.

        `start` is the state at ``times[0]``. The error is controlled relative to each
        density, so a resource that crashes stays positive and keeps its digits.
        """
        R0, N0, M0 = _state("start", start).tolist()
        times = reals("times", times)
        if times.ndim != 1 or times.size < 2 or (np.diff(times) <= 0).any():
            raise ValueError(
                "times must be two or more increasing values; got "
                f"{np.array2string(times, threshold=6)}"
            )
        total = N0 + M0
        starved, fed = self._rates()
        nn0, nm0, mn0, mm0 = starved.ravel().tolist()
        nn1, nm1, mn1, mm1 = fed.ravel().tolist()

        # The unknowns are the log growth of R and of N + M, and the two stages' shares.
        # Plain floats, since arrays this small would take several times as long.
        def flow(t: float, y: Array) -> tuple[float, ...]:
            x, z, p, q = y.tolist()
            R = R0 * math.exp(min(x, _LOG_CEILING))
            C = total * math.exp(min(z, _LOG_CEILING))
            by_n = p / (self.R_n + R)
            by_m = q / (self.R_m + R)
            dp = nn0 * p + nm0 * q + R * (nn1 * by_n + nm1 * by_m)
            dq = mn0 * p + mm0 * q + R * (mn1 * by_n + mm1 * by_m)
            growth = (dp + dq) / (p + q)
            renewal = self.r * (1 - R / self.K) - C * (self.a_n * by_n + self.a_m * by_m)
            return (
                renewal if R0 else 0,
                growth if total else 0,
                dp - growth * p,
                dq - growth * q,
            )

        shares = [N0 / total, M0 / total] if total else [0.5, 0.5]
        cannot = f"cannot integrate to time {times[-1]:g}"
        try:
            with warnings.catch_warnings(action="error", category=ODEintWarning):
                # The same LSODA as in solve_ivp, whose Python loop is four times slower.
                x, z, *stages = odeint(
                    flow,
                    [0, 0, *shares],
                    times,
                    rtol=1e-10,
                    atol=[1e-10, 1e-10, 1e-30, 1e-30],
                    mxstep=10**8,
                    tfirst=True,
                ).T
        except ODEintWarning as failure:
            raise ValueError(f"{cannot}: {str(failure).split('. ')[0]}") from None
        if not np.max([x, z]) <= _LOG_CEILING:
            raise ValueError(f"{cannot}: the densities grow without bound")
        return np.array([R0 * np.exp(x), *(total * np.exp(z) * np.maximum(stages, 0))])

    @property
    def _appetite(self) -> Array:
        return np.array([self.a_n, self.a_m])

    def _satiety(self, R: float) -> Array:
        return R / (np.array([self.R_n, self.R_m]) + R)

    def _turnover(self, R: float) -> Array:
        starved, fed = self._rates()
        return starved + fed * self._satiety(R)

    def _break_even(self) -> float:
        """The resource level at which consumers neither grow nor decline."""
        starved, fed = self._rates()
        if (growth := _leading(starved)) >= -_ROUNDING * np.abs(starved).max():
            raise UndefinedError(
                f"no interior equilibrium: consumers grow at rate {max(growth, 0):.3g} "
                "with no resource at all; (A.12) needs m f < d_n d_m"
            )
        if (growth := _leading(starved + fed)) <= _ROUNDING * np.abs(fed).max():
            raise UndefinedError(
                "no interior equilibrium: even with unlimited resource, consumers "
                f"change at rate {growth:.3g}; maturation × fecundity must exceed the "
                "product of the two stages' losses"
            )
        scale = min(self.R_n, self.R_m)

        def growth_at(log_level: float) -> float:
            return _leading(self._turnover(scale * math.exp(log_level)))

        return scale * math.exp(brentq(growth_at, -200, 200, xtol=1e-14))

    def _balanced(self, R: float, slack: float) -> Array:
        """The equilibrium at break-even level `R`, when 1 - R/K is `slack`."""
        (loss, births), _ = self._turnover(R)
        stages = np.array([births, -loss])
        eaten = (self._appetite * self._satiety(R)) @ stages
        return np.append(R, stages * self.r * R * slack / eaten)

    def _jacobian(self, state: Array, K: float) -> Array:
        R = state[0]
        consumers = state[1:]
        halves = np.array([self.R_n, self.R_m])
        response = consumers * halves / (halves + R) ** 2
        jacobian = np.empty((3, 3))
        jacobian[0, 0] = self.r * (1 - 2 * R / K) - self._appetite @ response
        jacobian[0, 1:] = -self._appetite * self._satiety(R)
        jacobian[1:, 0] = self._rates()[1] @ response
        jacobian[1:, 1:] = self._turnover(R)
        return jacobian


def _leading(matrix: Array) -> float:
    return float(np.linalg.eigvals(matrix).real.max())


def _state(name: str, value: ArrayLike) -> Array:
    state = reals(name, value, "[0, inf)")
    if state.shape != (3,):
        raise ValueError(
            f"{name} must be three densities (R, N, M); got shape {state.shape}"
        )
    return state
