"""Runs of years that leave nobody who can breed."""

import reprlib

import numpy as np

from ..._shared.checks import Array
from ..._shared.warning import warn
from .stages import Cycle
from .trial import UNHEARD_OF, ends_in_a_trial


def barren_years_end(life: Cycle, log_ratios: Array) -> bool:
    """Whether years drawn from `log_ratios` end the population in a time that matters."""
    barren_share = float(np.isinf(log_ratios).mean())
    if barren_share**life.seasons > UNHEARD_OF:
        return True
    if life.seasons == np.inf or barren_share == 0:
        return False
    _, flow, _ = life.balanced(np.zeros(1))
    return ends_in_a_trial(flow, barren_share)


def warn_of_barren_years(cycles: list[Cycle], log_ratios: Array, rate: float) -> None:
    """Warn if a run of the observed years would end every cycle."""
    safest = max(cycles, key=lambda cycle: cycle.seasons)
    if safest.seasons == np.inf or np.isfinite(log_ratios).all():
        return
    run = f"{safest.seasons:g} barren breeding seasons in a row"
    if safest.seasons == 1:
        run = "one barren breeding season"
    chance = np.isinf(log_ratios).mean() ** safest.seasons
    outcome = _outcome(chance, ends=rate == -np.inf)
    warn(
        f"nobody breeds after age {max(cycle.last_age for cycle in cycles):g}, so the "
        f"population ends with {run}, which has chance {chance:.2g}. {outcome}. "
        "If some adults live longer, give the life an open last class (last='open')"
    )


def warn_of_fatal_matrices(cycles: list[Cycle]) -> None:
    """Warn if a run of the yearly matrices would end every cycle."""
    safest = min(cycles, key=lambda cycle: cycle.fatal_chance)
    if safest.fatal_years:
        outcome = _outcome(safest.fatal_chance, ends=all(cycle.ends for cycle in cycles))
        warn(
            f"the yearly matrices {reprlib.repr(list(safest.fatal_years))} (counting from "
            "0), one after another, leave nobody who can breed. Such a run has a chance of "
            f"at least {safest.fatal_chance:.2g}. {outcome}. "
            "If their zeros come from small samples, put small positive entries in their "
            "place"
        )


def _outcome(chance: float, ends: bool) -> str:
    if chance > UNHEARD_OF:
        return "So the long-run rate is -inf"
    if ends:
        return (
            "That is rare, but scattered bad years end this life far sooner, a cohort at "
            "a time. So the long-run rate is -inf"
        )
    return "That is so rare that the rate leaves it out"
