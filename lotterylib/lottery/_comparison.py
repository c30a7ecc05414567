"""What one run says about the stationary state, through a linear model of the lottery.

Residents do not grow in the long run, so what they grew during a run shows how far it was
from the stationary state. The model takes that out of each invader's rate. This is the
invader–resident comparison of Chesson (1994), and it removes most of the burn-in's bias
along with most of the noise.
"""

import math

import numpy as np
from scipy.special import stdtrit

from .._shared.checks import Array, Mask
from .._shared.controls import controlled_mean
from .._shared.estimate import Estimate
from ._balance import Balance
from ._growth import Plan, Run
from ._guild import Guild
from ._mixing import concentration, memory

_CLEAR = 3  # standard errors
_FALSE_ALARMS = 0.005  # the chance of seeing a trend among residents that have none
_SMALL_SHARE = 0.02
_ROUNDING = 1e-16  # of a rate, so that a neutral species is not given a sign


class Comparison:
    """A run of the species in `pool`, which started from the shares in `proposal`.

    Attributes
    ----------
    shares
        The long-run shares of deaths, which are zero for species that do not persist.
    doubtful
        Species of the pool that are within sampling error of exclusion.
    same_residents, same_shares
        Whether the run bore out the proposal's residents, and their shares.
    """

    def __init__(
        self, guild: Guild, pool: Mask, proposal: Array, plan: Plan, measured: Run
    ) -> None:
        self._guild = guild
        self._plan = plan
        self._measured = measured
        self._memory = memory(guild, proposal)
        proposed = proposal > 0
        # Terms in the variance squared separate species that the model cannot tell apart.
        variance = guild._contrasts[np.ix_(proposed, pool)].mean() / 2
        damping = 0.1 * variance * min(variance, 1)
        self._balance = Balance(guild, guild._storage, proposal, damping)

        growth = measured.growth / guild.death_rates[:, None]
        self.shares = self._balance.rest(growth.mean(1), measured.shares.mean(1), pool)
        present = self.shares > 0
        self._exact = proposed.sum() == 1 and (present == proposed).all()
        shares, self._rates = self._at_rest(measured.growth, measured.shares)

        margin = Estimate.from_replicates(np.where(present[:, None], shares, self._rates))
        self.doubtful = pool & (np.abs(margin.value) < _CLEAR * margin.standard_error)
        self.same_residents = bool(self.doubtful[present != proposed].all())
        shift = Estimate.from_replicates(shares - measured.shares)
        allowed = 2 * _CLEAR * shift.standard_error + _SMALL_SHARE
        self.same_shares = bool((np.abs(shift.value) < allowed).all())

    def rate(self, invader: int) -> tuple[Estimate, bool]:
        """The invader's rate, and whether the burn-in was long enough.

        It was, if the residents' trends add less to the error than chance does.
        """
        growth = self._measured.growth[invader]
        if self._exact:
            return Estimate(float(growth[0]), 0.0), True
        luck = self._measured.luck
        _, compared_luck = self._at_rest(luck, np.zeros(luck.shape))
        samples = self._rates[invader]
        controls = np.array([growth - samples, luck[invader], compared_luck[invader]])
        rate = controlled_mean(samples, controls)
        chance = math.hypot(rate.standard_error, self._unseen(invader), _ROUNDING)
        extrapolated = self._extrapolated(invader)
        error = math.hypot(chance, extrapolated)
        return Estimate(rate.value, error), extrapolated <= chance

    def _at_rest(self, growth: Array, held: Array) -> tuple[Array, Array]:
        """Shares that stop the residents' yearly `growth`, and all growth at those."""
        deaths = self._guild.death_rates[:, None]
        shares, per_death = self._balance.settle(growth / deaths, held, self.shares > 0)
        return shares, deaths * per_death

    def _extrapolated(self, invader: int) -> float:
        """The size of the correction for residents that clearly grew or shrank.

        They had not forgotten their start, and the linear model is no guide so far from
        rest. So all of this correction counts as error.
        """
        present = self.shares > 0
        growth = self._measured.growth
        trend = Estimate.from_replicates(growth)
        limit = stdtrit(growth.shape[1] - 1, 1 - _FALSE_ALARMS / (2 * present.sum()))
        clear = present & (np.abs(trend.value) > limit * trend.standard_error)
        trends = np.where(clear, trend.value, 0)[:, None]
        _, corrections = self._at_rest(trends, np.zeros(trends.shape))
        return abs(corrections[invader].item())

    def _unseen(self, invader: int) -> float:
        """An allowance for what neither the replicates' spread nor their trends can show.

        They may change too slowly to have a trend, and a resident that barely persists may
        be common in none of them. We allow a quarter of the effect of each.
        """
        replicates, burn_in, years = self._plan
        remembered = math.exp(-(burn_in + years / 4) / max(self._memory, 1))
        unmixed = remembered * self._rates[invader].std()
        booms = self.shares * concentration(self._guild, self.shares) * replicates
        missed = np.abs(self._balance.slopes[invader]) @ (self.shares * np.exp(-booms))
        return math.hypot(unmixed, self._guild.death_rates[invader] * missed) / 4
