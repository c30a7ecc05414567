"""What the counts say about the years, by Markov chain Monte Carlo."""

from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from .._shared.checks import Array, Indices
from ._convergence import HIGHEST_R_HAT, diagnose
from ._parameter_steps import ParameterSteps
from ._year_steps import YearSteps

CHAINS = 50
_WARM_UP = 30  # steps
_MOST_ROUNDS = 8  # each asks for half as many draws again as the last


@dataclass(frozen=True)
class Posterior:
    """Draws, along the first axis, for ln(births/deaths) less its average over species."""

    mean: Array
    root: Array  # times its transpose, the covariance
    autocorrelation: Array
    log_ratios: Array  # by year and species, averaged over the draws
    mixed: bool
    dependence: Array | float = 0  # α
    # R̂ and the effective sample size, in the order of `parameter_names`.
    r_hat: Array = field(default_factory=lambda: np.empty(0))
    effective_size: Array = field(default_factory=lambda: np.empty(0))

    @property
    def covariance(self) -> Array:
        """The draws' mean shape at their median size, as a long tail inflates the mean."""
        draws = self.root @ self.root.mT
        size = np.einsum("dii->d", draws)
        return np.median(size) * (draws / size[:, None, None]).mean(0)

    def take(self, draws: Indices) -> "Posterior":
        return replace(
            self,
            mean=self.mean[draws],
            root=self.root[draws],
            autocorrelation=self.autocorrelation[draws],
            dependence=np.broadcast_to(self.dependence, len(self.mean))[draws],
        )


def sample(
    years: Array,
    recruits: Array,
    parents: Array,
    shares: Array,
    dependence: float | None,
    draws: int,
    rng: np.random.Generator,
) -> Posterior:
    """Draw from the posterior, given recruits multinomial in parents × exp(X - α share).

    `dependence` is α, or None to leave it unknown. The chains run until every parameter
    has settled, with an effective size of four fifths of `draws`. Twice `draws` are kept.
    """
    # The chains' mean is that at the usual shares, which hardly depends on α.
    usual = shares.mean(0) - shares.mean()
    changes = shares - shares.mean(0)
    chains = _Chains(years, recruits, parents, rng, changes, dependence)
    for step in range(_WARM_UP):
        chains.step()
        if step % 3 == 2:
            chains.tune()

    kept: list[tuple[Array, Array, Array, Array]] = []
    path = np.zeros(chains.path.shape[:2])
    wanted = 3 * draws // CHAINS
    for rounds in count(1):
        while len(kept) < wanted:
            chains.step()
            chains.step()
            kept.append(chains.parameters())
            path += chains.path.mean(-1)
        by_chain = [np.stack(each, axis=1) for each in zip(*kept, strict=True)]
        mean, root, autocorrelation, alpha = by_chain
        watched = _watched(mean, root, autocorrelation)
        if dependence is None:
            watched = np.concatenate([watched, alpha[None]])
        r_hat, effective_size = diagnose(watched)
        mixed = r_hat.max() < HIGHEST_R_HAT and effective_size.min() >= 0.8 * draws
        if mixed or rounds == _MOST_ROUNDS:
            break
        wanted += wanted // 2

    # In order of step, so that any run of neighbouring draws comes from different chains.
    step_of, chain_of = np.divmod(np.arange(2 * draws), CHAINS)
    chosen = chain_of, step_of * len(kept) // (step_of[-1] + 1)
    return Posterior(
        mean=mean[chosen] + alpha[chosen][:, None] * usual,
        root=root[chosen],
        autocorrelation=autocorrelation[chosen],
        log_ratios=path.T @ chains.basis / len(kept) + alpha.mean() * (changes + usual),
        mixed=bool(mixed),
        dependence=alpha[chosen],
        r_hat=r_hat,
        effective_size=effective_size,
    )


def _watched(mean: Array, root: Array, autocorrelation: Array) -> Array:
    """By parameter, chain and step."""
    covariance = root @ root.mT
    spread = np.sqrt(np.einsum("...ii->...i", covariance))
    first, second = _pairs(mean.shape[-1])
    correlation = covariance[..., first, second] / spread[..., first] / spread[..., second]
    columns = [mean, spread, correlation, autocorrelation[..., None]]
    return np.moveaxis(np.concatenate(columns, axis=-1), -1, 0)


def parameter_names(species: tuple[str, ...]) -> list[str]:
    """What each R̂ refers to. Where α is unknown it comes last."""
    pairs = zip(*_pairs(len(species)), strict=True)
    return [
        *(f"mean of {name}" for name in species),
        *(f"variance of {name}" for name in species),
        *(f"correlation of {species[i]} and {species[j]}" for i, j in pairs),
        "autocorrelation",
        "α",
    ]


def _pairs(species: int) -> tuple[Indices, ...]:
    # Measured from their average, two species always have a correlation of -1.
    return np.triu_indices(species if species > 2 else 0, 1)


class _Chains(ParameterSteps, YearSteps):
    """All the chains, and the order of their steps."""

    def __init__(
        self,
        years: Array,
        recruits: Array,
        parents: Array,
        rng: np.random.Generator,
        changes: Array | None = None,
        dependence: float | None = 0,
    ) -> None:
        if changes is None:  # as the release's tests call it
            changes = np.zeros(recruits.shape)
        super().__init__(years, recruits, parents, changes, dependence, CHAINS, rng)

    def step(self) -> None:
        self._draw_covariance()
        self._draw_mean()
        if self.unknown_dependence:
            self._leap()
            self._draw_dependence()
        self._draw_autocorrelation()
        if self.size > 1:
            self._draw_pooling()
        # Given its neighbours, a year is independent of the rest.
        with np.errstate(all="ignore"):  # a proposal that overflows is refused
            self._move_years(slice(0, None, 2))
            self._move_years(slice(1, None, 2))
            # Years that are nearly steady pin their parameters and are pinned by them.
            # So each parameter also has a move that carries the years along with it.
            self._shift()
            self._stretch()
            self._relink()
            for _ in range(self.size - 1):
                self._reshape()
            if self.unknown_dependence:
                self._tilt()
